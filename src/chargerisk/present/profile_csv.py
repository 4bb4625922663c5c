"""Demand through the day or week, for a spreadsheet."""

from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.questions.assess import Assessment
from chargerisk.present.words import moment


def profile_csv(result: Assessment) -> str:
    """Return CSV text with a row for each quarter-hour: the time, and then the JSON's curves."""
    curves = {name: curve for name, curve in vars(result.curves).items() if curve is not None}
    times = (moment(hour, result.period_h or DAY_H) for hour in result.curves.hour)
    columns = ([f"{round(value, 8):.6g}" for value in curve] for curve in curves.values())
    rows = [("time", *curves), *zip(times, *columns, strict=True)]
    return "".join(",".join(row) + "\n" for row in rows)
