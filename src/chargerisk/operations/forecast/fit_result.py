"""The result of a fit."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.results import Result, as_json, python_only


class Trend(Result):
    """The growth of traffic over a log's last `weeks`.

    `first_per_week` and `last_per_week` are the sessions a week at the start and the end of that
    time. `per_month` is the relative rise in a month, and `growth_in_a_year` is a multiplier.
    """

    weeks: int
    first_per_week: float
    last_per_week: float
    per_month: float
    growth_in_a_year: float


class Fit(Result):
    """The result of `fit`.

    Attributes
    ----------
    scenario : Scenario
        The fitted site, ready for `assess`, `simulate`, `backtest` and `save_scenario`.
    rows, kept : int
        The number of rows that were read, and the number that were kept as sessions.
    dropped, repaired : mapping
        The number of rows that were dropped or repaired, for each reason.
    energy_kwh : float
        The total energy of the sessions, in kWh.
    mean_parked_h : float
        The mean length of a stay, in hours.
    arrivals_by_hour : tuple of int
        The number of sessions that began in each of the 24 hours of the day.
    first_day, last_day : datetime.date
        The days of the first and the last arrival.
    days : int
        The number of days that the log covers, without its gaps.
    gaps : tuple
        The first and last day of each period that is treated as missing data.
    dispersion : float
        The variance of the daily arrivals over their mean. It is 1 for Poisson arrivals.
    daily_cv, turnout : float
        How much the days differ in the forecast, as in `Arrivals`.
    half_life_weeks : float or None
        The age, in weeks, at which a session has half weight. With None, all have equal weight.
    day_pooling, hour_pooling : float
        How far the forecast is smoothed over days and over hours, as in `ForecastSettings`.
    trend : Trend or None
        How fast traffic is growing, or None if it is not.
    most_cars : int
        The largest number of cars that were on site at once.
    often_full : bool
        Whether the site often seems to run out of spots, so that the log understates demand.
    likely_charger_kw : float or None
        The chargers' probable power, in kW, if the log does not say when charging ended.
    charging : str
        The source of the charging times, as in `Sessions`.
    charge_curve : tuple of float, or None
        The scenario's curve, or else the curve that is offered for fast charging.
    sites : mapping
        The number of rows for each site that the log names.
    chargers : tuple of dict, or None
        The ``rate_kw`` and the ``spots`` of each kind of charger, if the log shows several.
    columns : mapping
        For each file, the name of the column that was used for each role.
    notes : tuple of str
        Remarks on how the files were read.
    warnings : tuple of str
        What could make the answer wrong, and the remedy.
    row_numbers : mapping
        Under "dropped" and "repaired", the rows that each reason applies to, in each file.
    """

    scenario: Scenario = python_only()
    rows: int
    kept: int
    dropped: Mapping[str, int]
    repaired: Mapping[str, int]
    energy_kwh: float
    mean_parked_h: float
    arrivals_by_hour: tuple[int, ...]
    first_day: date
    last_day: date
    days: int
    gaps: tuple[tuple[date, date], ...]
    dispersion: float
    daily_cv: float
    turnout: float
    half_life_weeks: float | None
    day_pooling: float
    hour_pooling: float
    trend: Trend | None
    most_cars: int
    often_full: bool
    likely_charger_kw: float | None
    charging: str
    charge_curve: tuple[float, ...] | None
    sites: Mapping[str, int]
    chargers: tuple[Mapping[str, float], ...] | None = None
    columns: Mapping[str, Mapping[str, str]]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    row_numbers: Mapping[str, Mapping[str, Mapping[str, list[int]]]] = python_only()

    def to_dict(self, row_numbers: bool = False) -> dict[str, Any]:
        """Return the result as ``chargerisk fit --json`` prints it.

        Parameters
        ----------
        row_numbers : bool
            Whether to include the numbers of the rows that were dropped or repaired.

        Returns
        -------
        dict
            Plain values, ready for ``json.dumps``.
        """
        return super().to_dict() | as_json({"row_numbers": self.row_numbers} if row_numbers else {})
