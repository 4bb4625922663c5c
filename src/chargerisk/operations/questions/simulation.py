"""The result of a Monte Carlo simulation."""

from collections.abc import Mapping
from dataclasses import fields

from chargerisk.core.tally import Interval, Tally
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.questions.views.as_built import AsBuilt, simulate_as_built
from chargerisk.operations.questions.views.study import SiteStudy
from chargerisk.operations.results import NestedInterval, Result, in_json, on_demand, python_only


class _CallableInterval(Interval):
    """A figure that has the same name as a method of `Tally`, and gives what that method would."""

    def __call__(self) -> Interval:
        return Interval(*self)


class TallyWithFigures(Tally):
    """A `Tally` that also has, as attributes, the figures that the JSON gives under its name."""

    @classmethod
    def of(cls, tally: Tally, figures: Result) -> "TallyWithFigures":
        joined = cls(*(getattr(tally, each.name) for each in fields(tally)))
        keys = {*vars(figures), *figures.to_dict()}
        vars(joined).update({key: getattr(figures, key) for key in keys})
        if "mean" in keys:
            vars(joined)["mean"] = _CallableInterval(*tally.mean())
        return joined


class SimulatedSpots(Result):
    """The simulated demand for spots. `risk` is the probability of `limit` cars or more."""

    mean: Interval
    needed: NestedInterval
    limit: int | None = None
    risk: NestedInterval | None = None
    worst_hour: float | None = None


class SimulatedPower(Result):
    """A simulated power or peak. `risk` is the probability of a load above `limit_kw`.

    The risk and the peaks count the other load. The other figures for a moment are the cars' own.
    """

    mean_kw: Interval
    needed_kw: NestedInterval
    limit_kw: float | None = None
    risk: NestedInterval | None = None
    worst_hour: float | None = None
    percentiles_kw: Mapping[int, float] | None = None


class Peaks(Result):
    """The meter's highest 15-minute mean in a day and in 30 days, if the runs last that long."""

    daily: SimulatedPower | None
    monthly: SimulatedPower | None
    demand_charge_per_month: Interval | None = None


class SimulatedFinite(Result):
    """The simulated figures for a site with its spots, but no queue and no sharing."""

    turned_away: Interval
    lost_energy_share: Interval
    lost_revenue_share: Interval | None = None
    power_mean_kw: Interval
    power_needed_kw: Interval
    peaks: Peaks
    worst_hour: float | None = None


class Simulation(Result):
    """The result of `simulate`. Each estimate is an `Interval`.

    `occupancy`, `load`, `peaks` and the tallies describe *demand*: the cars and the power at a
    site with no limits. `as_built` describes the site itself.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was simulated.
    name : str
        The name of the scenario.
    risk : float
        The probability with which demand may exceed the spots and the power needed.
    runs : int
        The number of independent runs.
    hours : float
        The length of each run, in hours.
    seed : int
        The seed of the random numbers.
    delivered : float
        The share of the energy that a supply must deliver to be enough with sharing.
    occupancy : SimulatedSpots
        The ``mean`` number of cars, the spots ``needed``, and the ``risk`` that the site's spots
        are all taken. The JSON has these under ``spots``, and so does `spots`.
    load : SimulatedPower
        The same for power: ``mean_kw``, ``needed_kw``, and the ``risk`` of exceeding the supply.
        The risk counts the other load. The JSON has these under ``power``, and so does `power`.
    peaks : Peaks
        The figures for the ``daily`` and the ``monthly`` peak, and the demand charge.
    finite : SimulatedFinite or None
        The figures for a site with the scenario's spots, but no queue and no sharing. It is None
        unless `simulate` was given ``finite=True``. For the site itself, read `as_built`.
    period_h : int or None
        The period over which arrivals vary, 24 or 168 hours. It is None for a steady site.
    warnings : tuple of str
        Cautions about these figures.
    spots : Tally
        The simulated distribution of η, the number of cars present.
    charging : Tally
        The simulated distribution of η_act, the number of cars that are charging.
    power : Tally
        The simulated distribution of Q, the total power in kW.
    daily_peak, monthly_peak : Tally or None
        The simulated distributions of the highest 15-minute mean power in a day and in 30 days,
        in kW, with the other load. Each is None if the runs are shorter than that.
    """

    scenario: Scenario = python_only()
    name: str
    risk: float
    runs: int
    hours: float
    seed: int
    delivered: float
    occupancy: SimulatedSpots = in_json("spots")
    load: SimulatedPower = in_json("power")
    peaks: Peaks
    finite: SimulatedFinite | None = None
    period_h: int | None = None
    warnings: tuple[str, ...]
    spots: Tally = python_only()
    charging: Tally = python_only()
    power: Tally = python_only()
    daily_peak: Tally | None = python_only()
    monthly_peak: Tally | None = python_only()
    _study: SiteStudy = python_only()
    _as_built: AsBuilt | None = python_only()

    @on_demand
    def as_built(self) -> AsBuilt | None:
        """The figures for the site as it is built and run, from `runs` runs.

        They are the runs of `finite` if that is the same site, and are otherwise a second set.
        """
        return self._as_built or simulate_as_built(self._study)
