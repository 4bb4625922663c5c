"""Find the role of each column of a log, from what its name means and how its values look."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

from chargerisk.core.errors import InputError, nearest
from chargerisk.operations.logs import vocabulary as v
from chargerisk.operations.logs.column import Column
from chargerisk.operations.logs.quantities import numbers
from chargerisk.operations.logs.reading_columns import reading_columns
from chargerisk.operations.logs.shapes import encoded
from chargerisk.operations.logs.stamps import DateStyle
from chargerisk.operations.logs.tables import RawTable, looks_like_data

ROLES = (
    "start", "start_date", "end", "end_date", "duration", "energy", "charging_end",
    "charging_end_date", "charging_duration", "idle_duration", "meter_start", "meter_end", "site",
    "site_id", "station", "connector", "timezone", "end_timezone", "session", "user", "operator",
    "credit", "credited", "peak_power", "rating", "charging_start", "charging_start_date", "delay",
    "reservation", "reading_start", "reading_start_date", "reading_end", "reading_end_date",
    "reading_energy",
)  # fmt: skip
_ALIASES = {
    "arrival": "start", "start_time": "start", "date": "start_date", "departure": "end",
    "end_time": "end", "energy_kwh": "energy", "stay": "duration", "done": "charging_end",
    "charging": "charging_duration", "charging_time": "charging_duration",
}  # fmt: skip
METER_ROLES = {"meter_start", "meter_end"}
TIME_KINDS = "clock", "date", "datetime"
_AMOUNTS = "clock", "number", "duration"
_MOST_PLACES, _MOST_RATINGS = 3, 12


class MissingColumn(InputError):
    """The error for a table that is not a log, or whose column names are not recognised."""


def checked_roles(given: Mapping[str, str]) -> dict[str, str]:
    """Return the user's column names by role, with each role in its standard spelling."""
    names = {}
    for role, name in given.items():
        role = role.strip().lower().replace("-", "_")
        if (role := _ALIASES.get(role, role)) not in ROLES:
            raise InputError(f"{role!r} is not a role; {nearest(role, ROLES)}", "--column")
        names[role] = name
    return names


def header_score(row: Sequence[str], given: Sequence[str] = ()) -> int:
    """Return how many cells of a row are known column names. A `given` name counts 3 more."""
    short = (cell for cell in row[:1000] if len(cell) < 120)
    names = [v.words(cell) for cell in short if not looks_like_data(cell)]
    known = sum(bool(v.ANY.search(name)) for name in names)
    given_words = {v.words(name) for name in given if name}
    return known + 3 * len(given_words.intersection(map(v.words, row[:1000])))


def _merit_as_a_moment(names: set[str], column: Column) -> list[bool]:
    # "Connection time" is a duration if another column gives the start, unless it has its date.
    may_be_span = column.kind == "clock" and column.says(v.DURATION)
    may_be_span &= column.words.replace("time", "date") not in names - {column.words}
    merit = [column.kind != "date", column.says(v.START), not may_be_span]
    merit += [not column.says(v.CHARGING), column.kind == "datetime"]
    return [*merit, column.says(v.PLUG), column.says(v.LOCAL)]


class ColumnFinder:
    """The columns whose names settle their `roles`, and those that are still `free`.

    Values must decide among the `durations`, among the `energies`, and among the `places`. `given`
    has the column names that are already chosen.
    """

    def __init__(self, table: RawTable, given: Mapping[str, str], style: DateStyle) -> None:
        self.free = [Column(table, index, style) for index, name in enumerate(table.header) if name]
        self.roles: dict[str, Column] = {}
        self.settled = set(given)
        everything = list(self.free)
        for role, name in given.items():
            if not name:  # an empty name switches the role off
                continue
            if not (matches := [c for c in everything if c.words == v.words(name)]):
                hint = nearest(name, table.header)
                raise MissingColumn(f"has no column {name!r} for --column {role}; {hint}")
            self.assign(role, [c for c in matches if c.name == name] or matches, force=True)
        if not any(role.startswith("reading") for role in given):
            self._assign_readings(everything)
        self._assign_times()
        self._assign_delay()
        self.durations, self.energies = self._durations(), self._energies()
        self.free = [c for c in self.free if c not in self.durations + self.energies]
        self.free = [c for c in self.free if not c.is_money]
        self.places = self._places()
        self._assign_labels()

    def among(
        self, want: re.Pattern[str], avoid: re.Pattern[str] | None = None, *kinds: str
    ) -> list[Column]:
        """Return the free columns, of any `kinds` given, whose names say `want` and not `avoid`."""
        named = (c for c in self.free if c.says(want) and not (avoid and c.says(avoid)))
        return [c for c in named if not kinds or c.kind in kinds]

    def assign(
        self, role: str, candidates: list[Column], *preferred: re.Pattern[str], force: bool = False
    ) -> None:
        """Give the role to the candidate whose name matches the earliest `preferred` pattern."""
        if candidates and (force or role not in self.settled):
            self.roles[role] = max(candidates, key=lambda c: [c.says(p) for p in preferred])
            self.free = [c for c in self.free if c is not self.roles[role]]
            self.settled.add(role)

    def _assign_time(self, role: str, candidates: list[Column]) -> None:
        """Give the role of a moment to one column, or to a column of times and one of dates."""
        merit = partial(_merit_as_a_moment, {c.words for c in candidates})
        ranked = sorted(candidates, key=merit, reverse=True)
        clocks, dates, wholes = ([c for c in ranked if c.kind == kind] for kind in TIME_KINDS)
        self.assign(role, ranked)
        if role in self.roles and self.roles[role].kind == "clock":
            self.assign(f"{role}_date", dates + wholes)
        elif role in self.roles and self.roles[role].kind == "date" and clocks:
            self.assign(f"{role}_date", [self.roles[role]])
            self.assign(role, clocks, force=True)

    def _assign_readings(self, everything: list[Column]) -> None:
        """Give out the roles of meter readings, if the table has a row for each."""
        roles, theirs = reading_columns(everything)
        for role, column in roles.items():
            self.assign(role, [column])
        self.free = [c for c in self.free if c not in theirs]

    def _assign_delay(self) -> None:
        """Give a role to a second start, which is that of charging, or to the time until then."""
        self.assign("delay", [c for c in self.among(v.DELAY, v.MONEY) if c.kind in _AMOUNTS])
        start = self.roles.get("start")
        if not start or (start.says(v.CHARGING) and not start.says(v.PLUG)):
            return
        later = [c for c in self.among(v.START, v.NOT_A_MOMENT, *TIME_KINDS) if not c.says(v.PLUG)]
        # After "Plugged in", a plain "Start" is that of charging, unless it is in another zone.
        plain = [c for c in later if start.says(v.PLUG) and not (c.says(v.UTC) or c.says(v.LOCAL))]
        plain *= any(c.kind != "date" for c in plain)
        self._assign_time("charging_start", [c for c in later if c.says(v.FLOW)] or plain)

    def _assign_times(self) -> None:
        starts, ends, times = (
            self.among(words, v.NOT_A_MOMENT, *TIME_KINDS) for words in (v.START, v.END, v.WHEN)
        )
        # A name such as "Date" says no more, and a session may start when its record is made.
        starts += [c for c in times if not c.says(v.DURATION)]
        starts = [c for c in starts if c not in ends] or self.among(v.CREATED, None, "datetime")
        self._assign_time("start", starts)
        # Of two ends, the one whose name mentions charging is the end of charging.
        leaving = [c for c in ends if c.says(v.PLUG) or not (c.says(v.CHARGING) or c.says(v.DONE))]
        given = self.roles.get("end")
        if any(c.kind != "date" for c in leaving) or (given and not leaving and given.says(v.END)):
            self._assign_time("charging_end", [c for c in ends if c not in leaving])
            ends = leaving
        self._assign_time("end", ends)
        if (end := self.roles.get("end")) and end is not given and end.lacks_times:
            self.free.append(self.roles.pop("end"))

    def _durations(self) -> list[Column]:
        """Return the columns that may be the stay, the charging time or the idle time."""

        def is_named(column: Column) -> bool:
            if column.says(v.IDLE):
                return not column.says(v.NOT_A_TIME_SPAN) and not column.says(v.ENERGY)
            return column.says(v.DURATION) and not column.says(v.NOT_A_DURATION)

        return [c for c in self.free if is_named(c) and c.kind in _AMOUNTS]

    def _energies(self) -> list[Column]:
        """Return the columns that may be a session's energy or a meter's reading."""
        if "energy" in self.roles or self.roles.keys() >= METER_ROLES:
            return []
        named = (c for c in self.free if c.says(v.ENERGY) or c.says(v.METER))
        return [c for c in named if not c.says(v.NOT_ENERGY) and c.kind == "number"]

    def _places(self) -> list[Column]:
        """Return the columns that may say where a session was, the likeliest first."""
        if "site" in self.settled:
            return []
        usable = [c for c in self.free if c.says(v.ENDS_WITH_SITE) or not c.says(v.NOT_A_SITE)]
        sites = [c for c in usable if c.says(v.SITE) and not c.says(v.AREA)]
        sites.sort(key=lambda c: [not c.says(p) for p in (v.NAMED_SITE, v.NAME, v.ADDRESS)])
        addresses = [c for c in usable if c.share_matching(v.STREET_ADDRESS) > 0.5]
        # A "place" that is a number is a parking space.
        areas = [
            c for c in usable if c.says(v.AREA) and (c.kind == "text" or "place" not in c.words)
        ]
        places = [c for c in dict.fromkeys(sites + addresses + areas) if c.kind != "empty"]
        # A file may be sorted by place, so a column that is constant in the sample may vary later.
        varies = [len(set(c.sample)) > 1 for c in places]
        return places[: varies.index(True) + 1] if any(varies) else places[:_MOST_PLACES]

    def _assign_labels(self) -> None:
        """Give out the remaining roles, such as the time zone, the station and the user."""
        # A column with few values may be the charger's rating instead, so it stays free.
        peaks = self.among(v.PEAK_POWER, v.NOT_MEASURED, "number")
        varied = [c for c in peaks if len(set(c.sample)) > min(len(c.sample) / 4, 10)]
        self.assign("peak_power", varied)
        if peaks and "peak_power" not in self.settled:
            self.roles["peak_power"] = peaks[0]
        zones = self.among(v.ZONE)
        self.assign("timezone", [c for c in zones if not c.says(v.END)])
        self.assign("end_timezone", [c for c in zones if c.says(v.END)])
        self.assign("credit", self.among(v.CREDIT))
        self.assign("credited", self.among(v.CREDITED))
        self.assign("connector", self.among(v.CONNECTOR, v.NOT_A_LABEL), v.IDENTIFIER)
        stations = [c for c in self.among(v.STATION, v.NOT_A_LABEL) if not c.says(v.SITE)]
        self.assign("station", stations, v.NAME, v.IDENTIFIER)
        self.assign("user", self.among(v.USER, v.NOT_A_LABEL))
        self.assign("session", [c for c in self.among(v.SESSION) if not c.says(v.SITE)], v.OWN_ID)
        self.assign("rating", self._ratings(), v.RATING, v.POWER)

    def _ratings(self) -> list[Column]:
        """Return the columns that may give a charger's power or its type, those with kW first."""
        # "Power" alone may be the car's, so it counts only if it can be compared with a charger.
        of_power = v.POWER if "station" in self.roles else v.RATING
        named = dict.fromkeys(
            self.among(v.RATING, v.NOT_A_RATING) + self.among(of_power, v.NOT_A_RATING)
        )
        powers = [c for c in named if c.kind == "number" and len(set(c.sample)) <= _MOST_RATINGS]
        # A bare "rating" may be the stars that a driver gave.
        powers = [
            c for c in powers if c.says(v.POWER) or (numbers(encoded(c.sample)).values > 6).any()
        ]
        typed = dict.fromkeys([*named, *self.among(v.CHARGER_TYPE, v.NOT_A_RATING)])
        types = [c for c in typed if c.share_matching(v.TYPE_OF_CHARGER) > 0.5]
        return powers or sorted(types, key=lambda c: -len(set(c.sample)))[:1]
