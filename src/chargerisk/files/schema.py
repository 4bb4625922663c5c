"""The keys and types of a scenario file. The model's own classes check the values."""

from collections.abc import Sequence
from dataclasses import MISSING, fields
from os import PathLike
from types import UnionType
from typing import Any, TypeVar, Union, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from chargerisk.core.continuous import LogNormal, Normal, Uniform
from chargerisk.core.deadlines import Deadlines
from chargerisk.core.errors import InputError, nearest
from chargerisk.operations.model.design_search import DesignSearch
from chargerisk.operations.model.elsewhere import Elsewhere
from chargerisk.operations.model.forecast_settings import ForecastSettings
from chargerisk.operations.model.price_search import PriceSearch
from chargerisk.operations.model.provenance import Provenance
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.utility import Utility

VERSION = 1


class Table(BaseModel):
    """One table of a scenario file. It refuses an unknown key, or a value of the wrong type."""

    # Validators are built on first use, to keep the command's start-up short.
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


# A table as TOML gives it, before any check.
Raw = dict[str, Any]


class TopTable(Table):
    """The keys and tables at the top of the file."""

    version: int = VERSION
    name: str = ""
    arrivals: Raw | None = None
    drivers: Raw | None = None
    tariff: Raw | None = None
    site: Raw | None = None
    sessions: Raw | None = None
    optimize: Raw | None = None
    elsewhere: Raw | None = None
    design: Raw | None = None
    utility: Raw | None = None


class ArrivalsTable(Table):
    per_hour: float | list[float] | None = None
    growth: float | None = None
    daily_cv: float | None = None
    turnout: float | None = None


class DriversTable(Table):
    energy_kwh: Raw | float | None = None
    impatience_per_h: Raw | float | None = None
    desired_stay_h: Raw | float | None = None
    by_hour: list[Raw] | None = None
    charge_curve: list[float] | None = None


class HoursTable(Table):
    """One entry of ``[[drivers.by_hour]]``."""

    hours: list[int]
    days: str = "all"
    energy_kwh: Raw | float | None = None
    impatience_per_h: Raw | float | None = None
    desired_stay_h: Raw | float | None = None


class LevelsTable(Table):
    rates_kw: list[float]
    prices_per_kwh: list[float]
    parking_fee_per_h: float = 0.0


class EmpiricalTable(Table):
    values: list[float]
    weights: list[float] | None = None


class ConstantTable(Table):
    value: float


def _type_in_a_file(hint: Any) -> Any:
    """Return the type that a file gives for a field. A count may be written as 20 or 20.0."""
    if isinstance(hint, UnionType):
        return Union[*map(_type_in_a_file, get_args(hint))]
    if hint == Sequence[Any]:  # the class checks such a list itself
        return Any
    return {int: float, PathLike: str, Sequence[float]: list[float], Sequence[str]: list[str]}.get(
        hint, hint
    )


def table_of(kind: type, first: str = "", without: str = "") -> type[Table]:
    """Return the table whose keys and defaults are those of a dataclass.

    Keys are checked and saved in the order of the fields, except that `first` comes first.
    """
    keys: Any = {}
    for field in sorted(fields(kind), key=lambda field: field.name != first):
        default = ... if field.default is MISSING else field.default  # ... makes it required
        keys[field.name] = _type_in_a_file(field.type), default
    keys.pop(without, None)
    return create_model(f"{kind.__name__}Table", __base__=Table, **keys)


UniformTable = table_of(Uniform)
NormalTable = table_of(Normal)
LogNormalTable = table_of(LogNormal)
DeadlineTable = table_of(Deadlines)
SiteTable = table_of(Site, without="utility")
UtilityTable = table_of(Utility)
ElsewhereTable = table_of(Elsewhere)
OptimizeTable = table_of(PriceSearch, first="goal")
DesignTable = table_of(DesignSearch)
ForecastTable = table_of(ForecastSettings)
ProvenanceTable = table_of(Provenance)
SessionsTable = create_model(
    "SessionsTable",
    __base__=(ProvenanceTable, ForecastTable),
    file=(str, ...),
    charging=(str, "logged"),
)

T = TypeVar("T", bound=Table)

_WANTED = {
    "float_type": "a number, without quotes",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false, without quotes",
    "string_type": "text in quotes",
    "list_type": "a list in square brackets",
    "dict_type": "a table of keys",
}


def checked(table: type[T], raw: Raw, *also_valid: str) -> T:
    """Return `raw` as a validated table, or raise `InputError` for its most useful error.

    `also_valid` lists keys that the caller has taken out, which a hint may still suggest.
    """
    try:
        return table.model_validate(raw)
    except ValidationError as failure:
        # A misspelt key also shows as a missing one; the misspelling is the better message.
        error = min(
            failure.errors(), key=lambda e: (e["type"] != "extra_forbidden", -len(e["loc"]))
        )
    key = str(error["loc"][0])
    if error["type"] == "extra_forbidden":
        hint = nearest(key, [*table.model_fields, *also_valid])
        raise InputError(f"is not a known key; {hint}", key)
    if error["type"] == "missing":
        raise InputError("is missing; add it", key)
    wanted = _WANTED.get(error["type"], "a value of the right kind")
    raise InputError(f"has {error['input']!r:.60}; give {wanted}", key)
