"""The result of a search for a design."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.tally import Interval
from chargerisk.core.tariff import Tariff
from chargerisk.operations.engine.limits import ServiceLimits
from chargerisk.operations.model.chargers import Chargers, changed_by
from chargerisk.operations.model.hourly import HourlyTariff
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.site import Site
from chargerisk.operations.questions.design.brief import Brief
from chargerisk.operations.questions.design.judging import Judge
from chargerisk.operations.questions.views.as_built import AsBuilt
from chargerisk.operations.questions.views.kinds import KindAsBuilt
from chargerisk.operations.results import Result, python_only

_MAP_WORK = 40_000


class Plan(Result):
    """A site and its tariff, with the money paid once to build it.

    If the site lists kinds of charger, `chargers` has each of them, and `spots` is their sum.
    """

    spots: int
    power_kw: float | None
    sharing: str
    tariff: Tariff | HourlyTariff | None
    investment: float
    charging_limit_kw: float | Sequence[float] | None = None
    chargers: tuple[KindAsBuilt, ...] | None = None
    site: Site = python_only()


class ScoredPlan(Plan):
    """A plan with its figures from new random cars, and the names of the limits that it breaks."""

    profit_per_year: Interval | None
    broken_limits: tuple[str, ...]
    as_built: AsBuilt | None


class Variant(Result):
    """How the best design fares after one change. `delay_h` includes the wait for a spot."""

    spots: int
    profit_change_per_year: float
    turned_away: float
    energy_delivered: float
    delay_h: float
    broken_limits: tuple[str, ...]
    site: Site = python_only()


class ProfitMap(NamedTuple):
    """The profit per year, and the share used of each limit, by supply (rows) and spots.

    The spots are those of one `kind` of charger. Any other kinds are as in the best design.
    """

    sharing: str
    spots: Array
    supplies_kw: Array
    profit: Array
    uses: dict[str, Array]
    kind: int = 0


class Design(Result):
    """The result of `design`.

    Attributes
    ----------
    scenario : Scenario
        The scenario given, with the best site and tariff in place of its own, and with the
        `limits` in its `DesignSearch`.
    name : str
        The scenario's name.
    feasible : bool
        Whether `best` meets the limits. It is false only in the `nearest` of a `NoDesignFits`.
    worth_building : bool
        False if no design earns more than building nothing. `best` is then the one that loses
        least. It is true for a site that is not there to earn, such as a fleet's depot.
    best : ScoredPlan
        The ``spots``, ``power_kw``, ``sharing`` and ``tariff`` to have, the ``investment`` that
        they need, their ``profit_per_year`` after its annuity, and their figures ``as_built``.
        It has ``charging_limit_kw`` if the cars should wait for cheap hours.
    present : ScoredPlan or None
        The same for doing nothing, if the scenario describes a whole site.
    payback_years : float or None
        The investment divided by the yearly gain in margin, with no interest. It is None if
        nothing is invested, or if the margin does not rise.
    binding : tuple of str
        The limits and ranges that prevent a better design, under their names in the scenario file.
    ties : tuple of Plan
        Other designs whose profit cannot be told from that of `best`. None of them is cheaper.
    variants : mapping of str to Variant
        The best design with ``"one_spot_fewer"`` or ``"one_spot_more"`` and the same supply and
        prices, and with a third ``"less_demand"`` or ``"more_demand"``. With several kinds of
        charger, each kind has its own two, such as ``"one_spot_more_at_11_kw"``. If cars wait for
        cheap hours, ``"no_waiting"`` has no limit on charging, and roughly its own best supply.
    limits : ServiceLimits
        The limits on service, with their defaults filled in.
    searched : mapping
        The sharing rules that were tried, and the ends of each range.
    seed : int
        The seed of the random numbers.
    warnings : tuple of str
        What could make the answer wrong.
    brief : Brief
        The search's own record of the problem, which the report reads. Its contents may change.
    """

    scenario: Scenario = python_only()
    name: str
    feasible: bool
    worth_building: bool
    best: ScoredPlan
    present: ScoredPlan | None = None
    payback_years: float | None = None
    binding: tuple[str, ...]
    ties: tuple[Plan, ...]
    variants: Mapping[str, Variant]
    limits: ServiceLimits
    searched: Mapping[str, Sequence[float | str]]
    seed: int
    warnings: tuple[str, ...]
    brief: Brief = python_only()

    def profit_map(self) -> ProfitMap:
        """Return the profit and the limits on a grid around the best design, at its prices.

        It comes from short runs, all on the same cars. A design with no sharing has no choice of
        supply, so its map is for equal sharing. Of several kinds of charger, the map varies the
        fastest that has spots.

        Returns
        -------
        ProfitMap
            A named tuple of ``sharing``, ``spots``, ``supplies_kw``, ``profit`` and ``uses``.
        """
        best, brief = self.best, self.brief
        rule = "equal" if best.sharing == "none" else best.sharing
        counts, kinds = Chargers(best.site).counts, Chargers(best.site).kinds
        kind = kinds.rates_kw.index(kinds.fastest_kw)
        step = max(round(counts[kind] / 16), 1)
        first = counts[kind] - step * min(4, (counts[kind] - 1) // step)
        spots = first + step * np.arange(9)
        least_kw, best_kw = brief.supply_range_kw(counts)[0], best.power_kw or 1
        reach_kw = 0.4 * max(best_kw - least_kw, 0.2 * best_kw)
        supplies_kw = best_kw + reach_kw * np.linspace(-1, 1, 11)
        judge = Judge(brief, _MAP_WORK, [self.seed, 0, 7])
        columns = [changed_by(counts, kind, each - counts[kind]) for each in spots.tolist()]
        grid = [
            [judge(brief.site(rule, each, float(kw), best.site), best.tariff) for each in columns]
            for kw in supplies_kw
        ]
        profit = np.array(
            [[each.profit if each.measured else np.nan for each in row] for row in grid]
        )
        uses = {
            name: np.array(
                [[each.verdict.uses.get(name, [np.nan])[0] for each in row] for row in grid]
            )
            for name in grid[-1][-1].verdict.uses
        }
        return ProfitMap(rule, spots, supplies_kw, profit, uses, kind)


class NoDesignFits(Exception):
    """The error that `design` raises when nothing within the ranges meets the limits.

    Parameters
    ----------
    message : str
        The explanation for the user.
    nearest : Design, optional
        The result for the design that comes nearest, kept as the attribute `nearest`.
    """

    def __init__(self, message: str, nearest: Design | None = None) -> None:
        super().__init__(message)
        self.nearest = nearest
