"""The search for a tariff: differential evolution finds a good region, and SLSQP its minimum."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import differential_evolution, minimize
from scipy.special import ndtri
from scipy.stats import qmc

from chargerisk.core.arrays import Array
from chargerisk.core.traffic import Traffic
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.hourly import fastest_kw
from chargerisk.operations.model.priced_period import repriced
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.pricing import outcomes
from chargerisk.operations.questions.pricing.optimum import Outcome
from chargerisk.operations.questions.pricing.spaces import Space


class Slack(NamedTuple):
    """The room that a tariff leaves under each limit, which is negative if it breaks the limit.

    `price_range` is the room to reach the floor on revenue within the range of prices. A slack that
    the search is asked to leave is called a reserve.
    """

    spots: float
    power: float
    price_range: float


NO_RESERVE = Slack(0.0, 0.0, 0.0)
_SWEEP_STEPS = 0.05, 0.02, 0.007, 0.002


@dataclass(frozen=True)
class TriedTariff:
    """A point that the search has tried, with its tariff and its outcome.

    `tariff` and `outcome` include the base price. `needed_base` is the base price that would just
    meet the floor on revenue, and `cost` is what the search minimises.
    """

    point: Array
    tariff: Any
    outcome: Outcome
    needed_base: float
    slack: Slack
    cost: float

    @property
    def feasible(self) -> bool:
        return min(self.slack) >= 0

    def shortfall(self, reserve: Slack = NO_RESERVE) -> float:
        """Return the total amount by which the slack falls short of the reserve."""
        return float(np.maximum(np.subtract(reserve, self.slack), 0).sum())


# The global search ranks tariffs by such a function, where lower is better.
Badness = Callable[[TriedTariff], float]


def _z_score(chance: float) -> float:
    """Return a risk in standard deviations, a scale on which it is nearly linear in the prices."""
    return -float(ndtri(np.clip(chance, 1e-18, 1 - 1e-12)))


@dataclass
class TariffSearch:
    """A search over one space of tariffs. `tried` keeps each point that it has estimated quickly.

    A nudge says how to round each coordinate of a point, as in `Space.tariff`. With `is_rounded`,
    a point that has no nudge is rounded to the nearest step.
    """

    traffic: Traffic
    site: Site
    space: Space
    risk: float
    floor: float
    design: str
    seed: int
    goal: str
    is_rounded: bool = False

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.seed)
        self._to_nearest = np.full(self.space.size, 0.5)
        self.tried: dict[bytes, TriedTariff] = {}
        self._outcomes: dict[tuple[Any, bool], Outcome] = {}
        self._table = lru_cache(2 * len(self.traffic.streams))(
            lambda source, resolution: source.table(resolution)
        )

    @property
    def top_rate_kw(self) -> float:
        """The highest charging rate of any tariff in the space."""
        return self.space.rates[1] if self.space.rates else fastest_kw(self.space.present)

    def _demand_under(self, tariff: Any, quick: bool) -> Demand:
        traffic = repriced(self.traffic, tariff)
        if not quick:
            return Demand.of(traffic)
        # Most moves change only one period's prices, so the other periods' tables are reused.
        return Demand.of(traffic, outcomes.coarse(traffic), self._table)

    def outcome(self, tariff: Any, quick: bool) -> Outcome:
        """Return the tariff's outcome, as a quick estimate or at full accuracy."""
        if (tariff, quick) not in self._outcomes:
            problem = self._demand_under(tariff, quick), self.site, self.risk
            if self.design == "paper":
                outcome = outcomes.by_the_papers_bounds(*problem)
            elif quick:
                outcome = outcomes.quickly(*problem, not self.space.rates)
            else:
                outcome = outcomes.in_full(*problem)
            most_kw = Supply(self.site).most_load_kw(fastest_kw(tariff))
            if outcome.power_risk and most_kw <= (self.site.power_kw or 0):
                outcome = replace(outcome, power_risk=0.0)
            self._outcomes[tariff, quick] = outcome
        return self._outcomes[tariff, quick]

    def _room(self, chance: float | None, size: float, limit: float | None) -> float:
        """Return the room under one limit, in standard deviations of the risk."""
        room = _z_score(chance or 0) - _z_score(self.risk)
        # Far past a limit the risk is 1, so only the size needed shows which way is better.
        if limit is not None and room < -3:
            room -= max(size / max(limit, 1e-9) - 1, 0)
        return room

    def evaluate(self, point: Array, nudge: Array | None = None, quick: bool = True) -> TriedTariff:
        """Return the tariff at a point, with the lowest base price that meets the floor.

        If the space has the base price as a coordinate, that price is used instead.
        """
        point, space, site = np.clip(point, 0, 1), self.space, self.site
        has_no_nudge = nudge is None
        if has_no_nudge and self.is_rounded:
            nudge = self._to_nearest
        tariff = space.tariff(point, nudge)
        outcome = self.outcome(tariff, quick)
        needed, highest = self.floor - outcome.revenue_per_kwh, space.highest_base(tariff)
        base = needed if nudge is None else math.ceil(needed / space.step + 1e-7) * space.step
        base = min(max(base, space.prices[0]), max(highest, 0))
        if space.has_base:
            base = highest = 0.0
        slack = Slack(
            spots=self._room(outcome.spots_risk, outcome.mean_cars, Chargers(site).spots),
            power=self._room(outcome.power_risk, outcome.load_needed_kw, site.power_kw),
            price_range=10 * (highest - needed) / max(self.floor, 0.01) + 1e-12,
        )
        cost = outcome.mean_driver_cost + base * outcome.mean_energy_kwh
        outcome = replace(
            outcome, revenue_per_kwh=outcome.revenue_per_kwh + base, mean_driver_cost=cost
        )
        # If drivers may refuse, driving off the largest buyers would cut the mean cost. Use totals.
        gain = outcome.margin_per_day if self.goal == "margin" else outcome.saving_per_day
        objective = cost if gain is None else -gain
        tried = TriedTariff(point, space.priced(tariff, base), outcome, needed, slack, objective)
        if has_no_nudge and quick:
            self.tried[point.tobytes()] = tried
        return tried

    def in_full(self, point: Array) -> TriedTariff:
        """Return the tariff at a point, rounded to the nearest step and checked in full."""
        return self.evaluate(point, self._to_nearest, quick=False)

    def explore(self, badness: Badness, budget: int) -> TriedTariff:
        """Return the best tariff after differential evolution with about `budget` evaluations.

        The population starts from the best tariffs so far, and an even spread of new ones.
        """
        size = self.space.size
        members = int(np.clip(budget // 25, 8, 8 * size + 8))
        if len(self.tried) < members:
            corners = [np.full(size, share) for share in (0.0, 0.15, 1.0)]
            corners += [np.where(np.arange(size) < cut, 0.0, 1.0) for cut in range(1, size)]
            fresh = self.space.starts(qmc.Halton(size, seed=self.rng).random(budget // 4))
            for point in [self.space.point(self.space.present), *corners, *fresh]:
                self.evaluate(point)
        ranked = sorted(self.tried.values(), key=badness)
        others = self.rng.choice(len(ranked), members - members // 2)
        start = [tried.point for tried in [*ranked[: members // 2], *(ranked[i] for i in others)]]
        differential_evolution(
            lambda point: badness(self.evaluate(point)),
            [(0, 1)] * size,
            strategy="randtobest1bin",
            init=np.array(start),
            maxiter=3 * budget // 4 // members,
            tol=1e-7,
            polish=False,
            rng=self.rng,
        )
        return min(self.tried.values(), key=badness)

    def sweep(self, best: TriedTariff, badness: Badness) -> TriedTariff:
        """Return the best tariff after moving one coordinate at a time, in ever smaller steps.

        The periods of the day hardly affect each other, so this is quick even where there are too
        many coordinates for evolution.
        """
        for size in (*_SWEEP_STEPS, *_SWEEP_STEPS[1:]):
            for move in size * np.kron(np.eye(self.space.size), [[-1], [1]]):
                while badness(moved := self.evaluate(best.point + move)) < badness(best) - 1e-9:
                    best = moved
        return best

    def polish(self, start: TriedTariff, reserve: Slack, steps: int) -> TriedTariff:
        """Return the local minimum of the cost that leaves `reserve` under each limit.

        If the point leaves out the base price, that price is the last variable here. Its limits are
        then constraints, and not kinks in the cost.
        """
        scale, lowest = max(self.floor, 0.01), self.space.prices[0]

        def cost(z: Array) -> float:
            tried, extra = self.evaluate(z[:-1]), 0.0
            if not self.space.has_base:
                base = tried.outcome.revenue_per_kwh - self.floor + tried.needed_base
                extra = (z[-1] * scale - base) * tried.outcome.mean_energy_kwh
            return 10 * (tried.cost + extra) / max(abs(start.cost), 1e-9)

        def slack(z: Array) -> Array:
            tried = self.evaluate(z[:-1])
            needed_base = 0.0 if self.space.has_base else tried.needed_base
            return np.append(np.subtract(tried.slack, reserve), z[-1] - needed_base / scale)

        minimum = minimize(
            cost,
            np.append(start.point, max(start.needed_base, lowest) / scale),
            method="SLSQP",
            bounds=[(0, 1)] * self.space.size + [(lowest / scale, None)],
            constraints={"type": "ineq", "fun": slack},
            options={"maxiter": steps, "ftol": 1e-6, "eps": 1e-5},
        )
        return self.evaluate(minimum.x[:-1]) if np.isfinite(minimum.x).all() else start

    def random_nudges(self, *shape: int) -> Array:
        """Return nudges that round each coordinate down or up at random."""
        return 0.999 * self.rng.integers(2, size=shape)

    def best_nudge(self, point: Array, reserve: Slack, count: int) -> Array:
        """Return the cheapest of several ways to round a point that seem to leave the reserve."""
        nudges = np.vstack([self._to_nearest, self.random_nudges(count, self.space.size)])
        pairs = [(self.evaluate(point, nudge), nudge) for nudge in nudges]
        return min(pairs, key=lambda pair: (pair[0].shortfall(reserve), pair[0].cost))[1]
