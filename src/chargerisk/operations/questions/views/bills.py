"""The utility's bill for the whole meter: for a year, or month by month for a log."""

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.engine.measure import Measurement
from chargerisk.operations.engine.simulator.bill import Statement
from chargerisk.operations.engine.simulator.calendar import Calendar
from chargerisk.operations.results import Result, python_only


class Charges(Result):
    """The parts of a bill and their `total`, in money. `fixed` includes any minimum charge."""

    energy: float
    demand: float
    fixed: float
    total: float


def _charges(statement: Statement, months: int | slice = slice(None)) -> dict[str, float]:
    parts = {name: float(getattr(statement, name)[months].sum()) for name in Statement._fields[:3]}
    return parts | {"total": sum(parts.values())}


class YearBill(Charges):
    """A year's bill. `by_month` has its months, and `cars_kw` the cars' mean power by the hour."""

    by_month: Statement = python_only()
    cars_kw: Array = python_only()

    @classmethod
    def of(cls, measured: Measurement) -> "YearBill":
        statement, kwh = measured.statement, measured.cars_kwh.mean
        return cls(**_charges(statement), by_month=statement, cars_kw=kwh * len(kwh) / DAY_H)


class MonthBill(Charges):
    """One calendar month's bill, such as that of "2024-03", with its kWh and its peak.

    It is `partial` if the log covers only `days` of its days. The other load is counted on all.
    """

    month: str
    kwh: float
    peak_kw: float
    days: int
    partial: bool


class LogBill(Charges):
    """The bill of all the `months` of a log."""

    months: tuple[MonthBill, ...]

    @classmethod
    def of(cls, measured: Measurement, calendar: Calendar) -> "LogBill":
        statement = measured.statement
        covered, whole = calendar.days_covered, calendar.days_in_months
        months = (
            MonthBill(
                **_charges(statement, place),
                month=str(month),
                kwh=float(statement.kwh[place]),
                peak_kw=float(statement.peak_kw[place]),
                days=int(covered[place]),
                partial=bool(covered[place] < whole[place]),
            )
            for place, month in enumerate(calendar.months)
        )
        return cls(**_charges(statement), months=tuple(months))
