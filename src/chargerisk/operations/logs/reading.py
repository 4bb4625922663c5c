"""Parse one table of text into arrivals, stays and energy, with a note on every decision."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from zoneinfo import ZoneInfo

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.logs import day_and_month, units, vocabulary
from chargerisk.operations.logs.column import Column
from chargerisk.operations.logs.columns import METER_ROLES, ROLES, ColumnFinder
from chargerisk.operations.logs.duration_columns import DURATION_ROLES, Readings
from chargerisk.operations.logs.energy_columns import ROWS_ORDERED, Energy, choose_energy
from chargerisk.operations.logs.evidence import Remarks
from chargerisk.operations.logs.meter_rows import UNREAD, MeterReadings, MeterRows
from chargerisk.operations.logs.moments import moments
from chargerisk.operations.logs.quantities import ENERGY_UNITS, numbers
from chargerisk.operations.logs.refusals import check_columns
from chargerisk.operations.logs.shapes import group_codes
from chargerisk.operations.logs.site_time import Moment, Times, site_times
from chargerisk.operations.logs.specifications import specification_of
from chargerisk.operations.logs.stamps import DAY_S, NONE, DateStyle, Stamps
from chargerisk.operations.logs.stays import stay_and_charging, with_delay
from chargerisk.operations.logs.tables import RawTable

_MOMENTS = "start", "end", "charging_end", "charging_start", "reading_start", "reading_end"
_NO_DELAY_H = 5 / 60
# Dates outside these years are placeholders, such as 1970-01-01.
_EARLIEST_S, _LATEST_S = np.array(["1995", "2100"], "M8[s]").astype(float)


@dataclass(frozen=True)
class Options:
    """What the user has said about how to read the log."""

    zone: ZoneInfo | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    day_first: bool | None = None
    energy_unit: str | None = None
    duration_unit: str | None = None
    date_format: str | None = None


class ParsedTable:
    """The rows of one table, parsed. An unreadable value is NaN, and no row is dropped yet.

    `finish` is a separate step, because one file may need the order of day and month from another.
    """

    def __init__(self, table: RawTable, options: Options) -> None:
        self.name, self.part, self.flaw, self.options = table.name, table.part, table.flaw, options
        self.said = Remarks()
        if " formulas " in table.flaw:
            self.said.warn(f"The file {table.flaw}.")
        self.day_first: bool | None = None
        self.readings: MeterReadings | None = None
        self._specification = specification = specification_of(table.header)
        self._style = DateStyle(options.date_format, table.counts_from_1904)
        fallbacks: dict[str, int] = {}
        self._given = options.columns
        if specification:
            self.said.note(f"The columns are read as {specification.title} defines them.")
            self._given, fallbacks = specification.assign_roles(table.header, options.columns)
        self._candidates = candidates = ColumnFinder(table, self._given, self._style)
        check_columns(table, candidates, options.date_format)
        self.roles = candidates.roles

        wanted = [*self.roles.values(), *candidates.durations, *candidates.energies]
        wanted += candidates.places
        indices = list({*(column.index for column in wanted), *fallbacks.values()})
        self.row, cells, self.spills = table.take(indices)
        for column in wanted:
            column.cells = cells[indices.index(column.index)]
        for role, index in fallbacks.items():
            own = self.roles[role].cells
            self.roles[role].cells = np.where(own == b"", cells[indices.index(index)], own)
        has_readings = "reading_start" in self.roles
        self._meter = MeterRows(self.roles, wanted) if has_readings else None
        self.is_reading = self._meter.is_reading if self._meter else np.zeros(len(self.row), bool)
        self._choose_site_column()
        self._stamps = {role: self._read_stamps(role) for role in _MOMENTS if role in self.roles}

    @property
    def columns(self) -> dict[str, str]:
        """The name of the column for each role."""
        return {role: self.roles[role].name for role in ROLES if role in self.roles}

    def _choose_site_column(self) -> None:
        """Take the site from the first candidate column that varies, or else from the first filled.

        A constant column that is passed over is kept as "area", so that --site can still name it.
        """
        for column in self._candidates.places:
            if column.says(vocabulary.LATITUDE):
                # Round to about a kilometre, since each charger may have its own latitude.
                degrees = np.nan_to_num(numbers(column.cells).values)
                if np.ptp(degrees) <= 0.01:
                    continue
                column.cells = degrees.round(2).astype("S")
            filled = column.cells[column.cells != b""]
            varies = (filled != filled[:1]).any()
            if varies and "site" in self.roles:
                self.roles["area"] = self.roles.pop("site")
            if len(filled):
                self.roles.setdefault("site", column)
            if varies:
                break

    def _read_stamps(self, role: str) -> Stamps:
        """Return the times of a role, joined to their dates if those have a column of their own."""
        own = self._meter.reading_cells if self._meter else {}
        cells, dates = own.get(role, self.roles[role].cells), self.roles.get(f"{role}_date")
        times = moments(cells, self._style, dates.cells if dates else None)
        if times.padded and role == "start":
            self.said.note("Years written as 0024 are read as 2024, and so on.")
        return times

    def _lacks_date(self, role: str) -> bool:
        """Return whether the log gives only the time of day for this role."""
        roles = self.roles
        return role in roles and roles[role].kind == "clock" and f"{role}_date" not in roles

    def finish(self, day_first_elsewhere: bool | None) -> None:
        """Set the arrivals (see `Times`), `parked_h`, `charging_h`, `delay_h`, `kwh` and `peak_kw`.

        A table with a row for each meter reading also gets its `readings`, in kWh.
        """
        given = self.options.day_first if day_first_elsewhere is None else day_first_elsewhere
        self.day_first = day_and_month.day_first(list(self._stamps.values()), given, self.said)
        if day_first_elsewhere is not None:
            first = "day" if given else "month"
            self.said.note(f"Dates are read {first} first, as in the other files.")
        times = self._read_times()
        self.clock_s, self.start_s, self.may_be_later, _ = times
        unknown = np.full(len(self.row), np.nan)
        energy = self._sum_readings(self._meter, times) if self._meter else self._choose_energy()
        self.parked_h, charging = parked, _ = self._read_durations(times, energy.kwh)
        stated = self.roles.get("delay")
        delay = times.elapsed_h.get("charging_start", self._stated_delay(stated, unknown))
        name = self.columns.get("charging_start") or self.columns.get("delay", "")
        self.delay_h, charging = with_delay(name, delay, parked, charging, times, self.said)
        hours = np.where(charging > 0, np.minimum(charging, parked), parked)
        unit = self.options.energy_unit or units.energy_unit(
            energy.column.name, energy.values, energy.unit, hours, self.said
        )
        self.kwh, peak = energy.values * ENERGY_UNITS[unit], self.roles.get("peak_power")
        self.charging_h = charging
        self.peak_kw = units.peak_kw(peak, self.kwh, hours) if peak else unknown
        if self.readings:
            self.readings = self.readings._replace(energy=self.readings.energy * ENERGY_UNITS[unit])
            peak_kw, began, ended = self.readings.charges(len(self.row)).to_numpy().T
            self.peak_kw = np.where(peak_kw > 0, peak_kw, self.peak_kw)
            self.delay_h = np.where(began > _NO_DELAY_H, began, self.delay_h)
            is_better = (ended > began) & ~(charging < parked - np.nan_to_num(self.delay_h) - 0.02)
            self.charging_h = np.where(is_better, ended - np.nan_to_num(self.delay_h), charging)

    def _stated_delay(self, column: Column | None, unknown: Array) -> Array:
        """Return the hours in a column of delays, which must show its unit."""
        if not column:
            return unknown
        delays = units.DurationColumn(column, self.options.duration_unit)
        unit = "h" if self._specification else delays.claimed
        return delays.hours(unit, unknown, slice(None)) if unit else unknown

    def _sum_readings(self, meter: MeterRows, times: Times) -> Energy:
        """Read the meter's rows, and return each session's energy. A logged total comes first."""
        column, count = self.roles["reading_energy"], len(self.row)
        values, unit = units.raw_energy(column, self.options.energy_unit)
        if column.is_power:
            values, unit = units.power_kw(column), "kwh"
        self.readings = readings = meter.readings(times.elapsed_h, values)
        summed = Energy({"reading_energy": column}, readings.total(readings.energy, count), unit)
        # A session with no row for its unplugging lasted at least until its last reading.
        last_h, end_h = np.full(count, np.nan), times.elapsed_h.get("end", np.nan)
        np.fmax.at(last_h, readings.row, readings.last_h)
        np.fmax.at(last_h, meter.session, times.elapsed_h.get("reading_end", np.nan))
        times.elapsed_h["end"] = np.where(np.isnan(end_h), last_h, end_h)
        self.said.repairs[UNREAD] = meter.lacks_readings(times.elapsed_h, values, summed.values)
        if not ("energy" in self.roles or self._candidates.energies):
            has_no_readings = np.isnan(summed.values) & ~meter.is_reading
            return replace(summed, values=np.where(has_no_readings, 0, summed.values))
        stated = self._choose_energy().in_unit_of(summed)
        return replace(summed, values=np.where(np.isnan(stated), summed.values, stated))

    def _read_times(self) -> Times:
        order, given = self.day_first, self.options.day_first
        times = day_and_month.clock_times(list(self._stamps.values()), order, given, self.said)
        read: dict[str, Moment] = {}
        is_utc_format = self._specification is not None and self._specification.is_utc
        for role, written in zip(list(self._stamps), times, strict=True):
            column = self._stamps.pop(role)
            written = np.where((written > _EARLIEST_S) & (written < _LATEST_S), written, np.nan)
            if read and self._lacks_date(role):  # take the next such time after arrival
                start = read["start"][0]
                later = start + (column.time_s - start) % DAY_S
                written = np.where(column.form == NONE, later, written)
            is_utc = is_utc_format and role not in self.options.columns
            if is_utc or self.roles[role].says(vocabulary.UTC):
                column.offset_s[np.isnan(column.offset_s)] = 0
            read[role] = written, column.offset_s
        return site_times(read, self.roles, self.options.zone, self.said)

    def _choose_energy(self) -> Energy:
        """Return the energy of each session, and give its columns their roles."""

        def read(column: Column) -> Energy:
            values, unit = units.raw_energy(column, self.options.energy_unit)
            # A column that is filled only in rows with no start belongs to another kind of row.
            is_other = not (values[np.isfinite(self.start_s)] > 0).any()
            return Energy({"energy": column}, values * np.nan if is_other else values, unit)

        named = {r: read(self.roles.pop(r)) for r in ("energy", *METER_ROLES) if r in self.roles}
        if named.keys() >= METER_ROLES and not self.options.columns.get("energy"):
            chosen = named["meter_end"].since(named["meter_start"])
        elif "energy" in named:
            chosen = named["energy"]
        else:
            labels = [self.roles[r].cells for r in ("station", "connector") if r in self.roles]
            keys = [each[:ROWS_ORDERED] for each in (0 * self.row, *labels)]
            chargers = [group_codes(keys[: n + 1]) for n in range(len(keys))]
            rivals = [*map(read, self._candidates.energies), *named.values()]
            only_meters = "energy" in self._given or bool(named)
            chosen = choose_energy(rivals, self.start_s, chargers, only_meters, self.said)
        self.roles |= chosen.columns
        return chosen

    def _read_durations(self, times: Times, kwh: Array) -> tuple[Array, Array]:
        """Return the stays and the charging times, and give their columns their roles."""

        def read(column: Column) -> units.DurationColumn:
            unit = self.options.duration_unit
            if self._specification and column.name not in self.options.columns.values():
                unit = unit or self._specification.duration_unit
            return units.DurationColumn(column, unit)

        settled = {role: self.roles.get(role) for role in DURATION_ROLES if role in self._given}
        durations = Readings(
            list(map(read, self._candidates.durations)),
            {role: read(column) if column else None for role, column in settled.items()},
            times.elapsed_h.get("end", kwh * np.nan),
            self._lacks_date("end"),
            kwh,
        )
        reading = durations.best(self.said)
        self.roles |= {role: d.source.column for role, d in reading.items() if d.source}
        return stay_and_charging(durations, reading, times, bool(self.options.zone), self.said)
