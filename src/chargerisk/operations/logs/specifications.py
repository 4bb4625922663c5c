"""Formats whose columns are defined by a specification, and so need no guessing."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from chargerisk.operations.logs.columns import ROLES
from chargerisk.operations.logs.ocpi import DELAY_HOURS, IDLE_HOURS, ONLY_RESERVED
from chargerisk.operations.logs.vocabulary import words


class Specification(NamedTuple):
    """A published format of log.

    `roles` lists the names that its versions give to the column for each role. A table follows the
    specification if it has the `needed` roles and, if there are `marks`, two of those names.
    """

    title: str
    roles: Mapping[str, Sequence[str]]
    needed: Sequence[str]
    marks: Sequence[str] = ()
    is_utc: bool = False
    duration_unit: str | None = None

    def columns(self, header: Sequence[str]) -> dict[str, list[str]]:
        """Return the names in the header that belong to each role."""
        by_words = {words(name): name for name in reversed(header)}
        present = {
            role: [by_words[w] for w in map(words, names) if w in by_words]
            for role, names in self.roles.items()
        }
        return {role: names for role, names in present.items() if names}

    def assign_roles(
        self, header: Sequence[str], given: Mapping[str, str]
    ) -> tuple[dict[str, str], dict[str, int]]:
        """Return the column name for each role, and for some roles a column that fills blanks.

        The names `given` by the user take priority. An empty name switches a role off.
        """
        defined = {role: names for role, names in self.columns(header).items() if role not in given}
        if "site" in given:
            defined.pop("site_id", None)
        # The site is left open, because someone may have added a column that names it.
        roles = {role: "" for role in ROLES if role != "site" or "site_id" in defined}
        roles |= {role: names[0] for role, names in defined.items()}
        fallbacks = {role: header.index(names[1]) for role, names in defined.items() if names[1:]}
        return roles | dict(given), fallbacks


def _location(*keys: str) -> list[str]:
    return [f"{place}.{key}" for key in keys for place in ("cdr_location", "location")]


OCPI = Specification(
    "OCPI",
    {
        "start": ["start_date_time", "start_datetime"],
        "end": ["end_date_time", "stop_date_time", "end_datetime"],
        "energy": ["total_energy", "kwh"],
        "duration": ["total_time"],
        "idle_duration": [IDLE_HOURS, "total_parking_time"],
        "delay": [DELAY_HOURS],
        "reservation": [ONLY_RESERVED],
        "site": _location("name", "address"),
        "site_id": [*_location("id"), "location_id"],
        "station": ["cdr_location.evse_uid", "cdr_location.evse_id", "evse_uid", "meter_id"],
        "connector": ["cdr_location.connector_id", "connector_id"],
        "rating": ["cdr_location.connector_power_type", "cdr_location.connector_standard"],
        "timezone": ["location.time_zone"],
        "user": ["cdr_token.uid", "auth_id"],
        "session": ["id"],
        "operator": ["party_id"],
        "credit": ["credit"],
        "credited": ["credit_reference_id"],
    },
    needed=("start", "end", "energy"),
    marks=(
        "total_time", "total_parking_time", "auth_method", "auth_id", "party_id", "last_updated",
        "cdr_token.uid", "credit_reference_id", IDLE_HOURS, *_location("id"),
    ),
    is_utc=True,
    duration_unit="h",
)  # fmt: skip
# The fields under `userInputs` are a driver's requests, so they have no role.
ACN = Specification(
    "ACN-Data",
    {
        "start": ["connectionTime"],
        "end": ["disconnectTime"],
        "charging_end": ["doneChargingTime"],
        "energy": ["kWhDelivered"],
        "site": ["siteID"],
        "station": ["stationID", "spaceID"],
        "timezone": ["timezone"],
        "user": ["userID"],
        "session": ["sessionID", "_id"],
    },
    needed=("start", "end", "charging_end", "energy"),
)


def specification_of(header: Sequence[str]) -> Specification | None:
    """Return the specification that a header follows, or None."""
    names = set(map(words, header))
    for each in OCPI, ACN:
        # The needed names are not enough: any export, in local time, may have start_date_time.
        marks = sum(words(mark) in names for mark in each.marks)
        if each.columns(header).keys() >= set(each.needed) and marks >= min(len(each.marks), 2):
            return each
    return None
