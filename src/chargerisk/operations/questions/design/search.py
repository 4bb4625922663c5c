"""The search for a design. It climbs over the spots, then the price, and then the supply.

It runs in stages, on ever more cars, and each stage starts from the best of the last. A *build*
is a sharing rule and the spots of each kind. Each build is one task, which finds its price
and its supply.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import permutations, product
from typing import Any, NamedTuple

from chargerisk.core.tasks import results_of
from chargerisk.operations.engine.limits import OVERLOAD
from chargerisk.operations.engine.search import best_shift, climb, least_whole, shifts_within
from chargerisk.operations.model.chargers import Counts, changed_by
from chargerisk.operations.model.hourly import shifted
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Schedule, with_schedule
from chargerisk.operations.questions.design.brief import Brief
from chargerisk.operations.questions.design.cheap_hours import best_schedule, has_cheap_hours
from chargerisk.operations.questions.design.judging import (
    Candidate,
    Judge,
    supply_step_kw,
    ties_with,
)
from chargerisk.operations.questions.design.price_shape import PRICE_STEP, PriceShapes
from chargerisk.operations.questions.views.least_supply import SUPPLY_LIMITS

Build = tuple[str, Counts]


class Stage(NamedTuple):
    """One pass of the search.

    Each pair of steps is the first and the finest: as shares of the supply, and in half cents. At
    most `rules` rules go on to the next stage, if their profit is within the share `close`.
    """

    work: int
    supply_steps: tuple[float, float]
    price_steps: tuple[int, int]
    rules: int
    close: float


STAGES = (
    Stage(25_000, (0.16, 0.02), (8, 2), rules=3, close=0.1),
    Stage(150_000, (0.02, 0.005), (2, 1), rules=2, close=0.015),
    Stage(900_000, (0.008, 0.002), (0, 1), rules=2, close=0.015),
)
# The advice of `assess` comes from a far shorter search, whose answer it then confirms.
QUICK_STAGES = (
    Stage(8_000, (0.16, 0.04), (0, 0), rules=2, close=0.1),
    Stage(80_000, (0.03, 0.01), (0, 0), rules=2, close=0.1),
)
# The spots that one kind gives up, and those that another gets in their place.
_TRADES = (1, 1), (1, 2), (2, 1), (1, 4), (4, 1)
_MOST_MOVES = 2


class Start(NamedTuple):
    """The supply and the tariff from which to search, and a site whose schedule to keep."""

    supply_kw: float
    tariff: Any
    like: Site | None = None


@dataclass
class BuildSearch:
    """The search for one build's price and supply. `tried` keeps every candidate."""

    judge: Judge
    stage: Stage
    build: Build
    supply_kw: float
    like: Site | None
    tried: list[Candidate] = field(default_factory=list)

    def _try(self, supply_kw: float | None, tariff: Any) -> Candidate:
        site = self.judge.brief.site(*self.build, supply_kw, self.like)
        self.tried.append(self.judge(site, tariff))
        return self.tried[-1]

    def best_supply(self, tariff: Any) -> Candidate:
        """Return the best candidate under a tariff, searching from the last supply found."""
        (rule, counts), brief = self.build, self.judge.brief
        if rule == "none":
            return self._try(None, tariff)
        (low, high), unit = brief.supply_range_kw(counts), supply_step_kw(self.supply_kw)

        @cache
        def at(steps: int) -> Candidate:
            return self._try(min(max(round(steps * unit, 1), low), high), tariff)

        start = round(min(max(self.supply_kw, low), high) / unit)
        first, finest = (max(round(share * start), 1) for share in self.stage.supply_steps)
        ends = range(math.floor(low / unit), math.ceil(high / unit) + 1)
        best = at(climb(lambda steps: at(steps).aim, start, first, ends, finest))
        # The profit has a kink at the present supply, which the steps may miss.
        found_kw, present_kw = best.site.power_kw or 0, brief.scenario.site.power_kw
        if present_kw and low <= present_kw <= high and abs(present_kw - found_kw) <= first * unit:
            best = max(best, self._try(present_kw, tariff), key=lambda each: each.aim)
        self.supply_kw = best.site.power_kw or 0
        return best

    def best(self, tariff: Any, price_range: Sequence[float] | None) -> Candidate:
        """Return the best candidate, with all of a tariff's prices moved together if they may."""
        at, (first, finest) = cache(self.best_supply), self.stage.price_steps
        if not price_range or not (first or at(tariff).broken()):
            return at(tariff)
        ends = shifts_within(tariff, price_range, PRICE_STEP) or range(1)
        if first:
            return at(best_shift(lambda t: at(t).aim, tariff, ends, PRICE_STEP, first, finest))
        # The last stage moves the price only to mend a limit that no supply could meet.
        supply_kw = None if self.build[0] == "none" else at(tariff).site.power_kw
        dearer = (
            self._try(supply_kw, shifted(tariff, n * PRICE_STEP)) for n in (1, 2, 4) if n in ends
        )
        return next((each for each in dearer if not each.broken()), at(tariff))


def _search_build(
    judge: Judge, stage: Stage, price_range: Any, build: Build, start: Start
) -> tuple[Candidate, list[Candidate]]:
    """Return a build's best candidate in one stage, and all that were tried for it."""
    search = BuildSearch(judge, stage, build, start.supply_kw, start.like)
    return search.best(start.tariff, price_range), search.tried


def _build_of(candidate: Candidate) -> Build:
    return candidate.site.sharing, candidate.counts


def _neighbours(counts: Counts, step: int) -> list[Counts]:
    """Return the counts with one kind moved by a step. A step of 0 trades one kind for another."""
    kinds = range(len(counts))
    if step:
        return [changed_by(counts, kind, sign * step) for kind in kinds for sign in (-1, 1)]
    trades = product(permutations(kinds, 2), _TRADES)
    return [changed_by(changed_by(counts, a, -cut), b, added) for (a, b), (cut, added) in trades]


def _first_step(counts: Counts, stage: int) -> int:
    return max(round(math.sqrt(sum(counts)) / 4 ** (stage + 0.5)), 1)


def _start_of(candidate: Candidate) -> Start:
    return Start(candidate.site.power_kw or 0, candidate.tariff, candidate.site)


@dataclass
class DesignSearcher:
    """The whole search. `found` has the present stage's best candidate for each build.

    `shapes` is given if the prices are to be chosen too. If a limit on charging is chosen,
    `at_once` is roughly the best candidate with no such limit.
    """

    brief: Brief
    stages: Sequence[Stage]
    seed: int = 0
    executor: Executor | None = None
    progress: Callable[[float], None] = lambda _: None
    shapes: PriceShapes | None = None
    found: dict[Build, Candidate] = field(default_factory=dict)
    tried: list[Candidate] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.number = 0
        self.at_once: Candidate | None = None
        self.earlier: list[dict[Build, Candidate]] = []

    @property
    def judge(self) -> Judge:
        """The judge of the present stage, or of the last one once the search has ended."""
        return self.stage_judge(self.number)

    def stage_judge(self, number: int) -> Judge:
        """Return the judge of one stage. It has the same cars in whichever process it is used."""
        # With more kinds there are more builds to try, so the longest trials are cut.
        work = min(self.stages[number].work, STAGES[-1].work // len(self.brief.built) ** 1.5)
        return Judge(self.brief, int(work), [self.seed, number, 5])

    def restart(self, brief: Brief) -> None:
        """Forget all that was found, and take another brief."""
        self.brief, self.found, self.tried, self.earlier = brief, {}, [], []

    def _search(self, starts: dict[Build, Start], is_brief: bool = False) -> None:
        """Search those of these builds that this stage has not yet searched.

        A search that `is_brief` keeps the prices, and starts with small steps of the supply.
        """
        starts = {build: start for build, start in starts.items() if build not in self.found}
        price_range = self.shapes.space.prices if self.shapes and not is_brief else None
        stage = self.stages[self.number]
        if is_brief:
            stage = stage._replace(supply_steps=(2 * stage.supply_steps[1], stage.supply_steps[1]))
        task = partial(_search_build, self.judge, stage, price_range)
        tasks = (partial(task, *each) for each in starts.items())
        for build, (best, tried) in zip(starts, results_of(tasks, self.executor), strict=True):
            self.found[build] = best
            self.tried += tried
            self.progress((self.number + 1 - 0.75 ** len(self.found)) / len(self.stages))

    def _best(self, rule: str) -> Candidate:
        own = (each for (name, _), each in self.found.items() if name == rule)
        return max(own, key=Candidate.rank)

    def _is_close(self, other: Candidate, best: Candidate, share: float, stage: int) -> bool:
        """Return whether a candidate from this stage might turn out the best, on more cars."""
        if best.broken():
            return True
        stake = max(abs(best.profit), self.brief.annuity(best.site))
        may_fit = sum(map(math.log, other.broken().values())) < (0.4 if stage else 1.0)
        return may_fit and other.profit >= best.profit - share * stake

    def _is_hopeless(self, build: Build, centre: Candidate) -> bool:
        """Return whether the latest stage that tried both found a build far worse than `centre`."""
        own = _build_of(centre)
        both = [number for number, found in enumerate(self.earlier) if {build, own} <= found.keys()]
        if centre.broken() or not both:
            return False
        found = self.earlier[both[-1]]
        return not self._is_close(found[build], found[own], 0.03, both[-1])

    def _start_for(self, build: Build, otherwise: Candidate) -> Start:
        """Return the last stage's supply and tariff for a build, or else another candidate's."""
        is_reshaped = self.shapes and self.number == 1
        known = self.earlier[-1].get(build) if self.earlier and not is_reshaped else None
        return _start_of(known or otherwise)

    def _climb_spots(self, steps: dict[str, int], may_trade: bool) -> None:
        """Move each rule's spots by its step while that gains, and then halve the step.

        If it `may_trade`, a rule that single spots cannot improve tries trading between kinds.
        Several kinds have too many moves to price each one, so their prices move only afterwards.
        """
        rules, is_mixed = list(steps), len(self.brief.built) > 1
        while steps:
            centres, starts = {rule: self._best(rule) for rule in steps}, {}
            for rule, centre in centres.items():
                moves = map(self.brief.nearest_allowed, _neighbours(centre.counts, steps[rule]))
                builds = dict.fromkeys(product([rule], filter(None, moves)))
                new = [
                    b for b in builds if b not in self.found and not self._is_hopeless(b, centre)
                ]
                for build in self._likeliest(new, centre):
                    starts[build] = (
                        _start_of(centre) if is_mixed else self._start_for(build, centre)
                    )
            self._search(starts, is_mixed)
            for rule, centre in centres.items():
                if self._best(rule) is not centre:
                    steps[rule] = steps[rule] * (2 if self._has_one_side(rule) else 1) or 1
                elif steps[rule] > (0 if may_trade else 1):
                    steps[rule] //= 2
                else:
                    del steps[rule]
        for best in [self._best(rule) for rule in rules if is_mixed and self.shapes]:
            del self.found[_build_of(best)]
            self._search({_build_of(best): _start_of(best)})

    def _likeliest(self, builds: list[Build], centre: Candidate) -> list[Build]:
        """Return the few builds that do best with the centre's supply and prices."""
        if len(builds) <= _MOST_MOVES:
            return builds
        judge, supply_kw = self.stage_judge(min(self.number, 1)), centre.site.power_kw

        def promise(build: Build) -> tuple[Any, ...]:
            site = self.brief.site(*build, None if build[0] == "none" else supply_kw, centre.site)
            seen = judge(site, centre.tariff)
            # Each build will get its own supply, which can mend these limits.
            mended = {OVERLOAD, *SUPPLY_LIMITS} - ({"most_delay_h"} if site.queue_places else set())
            return seen._replace(verdict=seen.verdict.lenient(seen.broken().keys() - mended)).rank()

        return sorted(builds, key=promise)[-_MOST_MOVES:]

    def _has_one_side(self, rule: str) -> bool:
        """Return whether a rule's best build is at an end of at least four that were searched."""
        spots = [sum(counts) for name, counts in self.found if name == rule]
        return len(spots) > 3 and self._best(rule).spots in (min(spots), max(spots))

    def _leaders(self, rules: list[str]) -> list[Candidate]:
        """Return the best candidate of each rule that should go on, with the best first."""
        stage = self.stages[self.number]
        first, *others = sorted(map(self._best, rules), key=Candidate.rank, reverse=True)
        close = [each for each in others if self._is_close(each, first, stage.close, self.number)]
        return [first, *close][: stage.rules]

    def ranges(self) -> dict[str, Any]:
        """Return the rules and the ranges that are searched, under their names in a file."""
        brief, spots = self.brief, self.brief.spots_range
        own = {"sharing": brief.rules, "spots_range": (spots[0], spots[-1])}
        own["supply_range_kw"] = brief.supply_range_kw(brief.largest)
        prices = self.shapes.space.ranges() if self.shapes else {}
        return own | {key: ends for key, ends in prices.items() if ends}

    def allows(self, candidate: Candidate) -> bool:
        """Return whether a candidate lies within the rules and the ranges."""
        brief, site, (rule, counts) = self.brief, candidate.site, _build_of(candidate)
        low, high = brief.supply_range_kw(counts)
        if self.shapes and 0 not in shifts_within(candidate.tariff, self.shapes.space.prices, 1):
            return False
        is_same = site == brief.site(rule, counts, site.power_kw, site) and rule in brief.rules
        return is_same and brief.allows(counts) and low <= (site.power_kw or 0) <= high

    def run(self) -> list[Candidate]:
        """Return the best candidate of each build that reached the last stage."""
        brief, rules, self.number = self.brief, self.brief.rules, 0
        guesses = list(dict.fromkeys(filter(None, map(brief.nearest_allowed, brief.guesses))))
        counts = guesses[0] if guesses else brief.built
        start = Start(brief.operating.site.power_kw or 0, brief.scenario.tariff)
        if self.shapes:
            site = brief.site("equal", counts, brief.supply_range_kw(counts)[1])
            tariff = max(self.shapes.starts(), key=lambda each: self.judge(site, each).profit)
            start = start._replace(tariff=tariff)
        if len(guesses) > 1:
            best = max((self._climbed(each, start) for each in guesses), key=Candidate.rank)
            counts, start, self.found = best.counts, _start_of(best), {}
        starts = {(rule, counts): start for rule in rules}
        for number in range(len(self.stages)):
            self.number = number
            if self.found:
                self.earlier.append(self.found)
            self.found, self.tried = {}, []
            self._search(starts)
            step = _first_step(counts, number)
            # Sharing rules want much the same spots, so after the first stage only one climbs.
            shared = sorted((r for r in rules if r != "none"), key=lambda r: self._best(r).rank())
            following = shared[:-1] if self.number else []
            may_trade = len(counts) > 1 and self.stages[number] != STAGES[-1]
            self._climb_spots({rule: step for rule in rules if rule not in following}, may_trade)
            for rule in following:
                ahead = self._best(shared[-1])
                self._search({(rule, ahead.counts): _start_of(ahead)})
            if (
                shared
                and not number
                and brief.goals.cheap_hours
                and has_cheap_hours(brief.scenario.site)
            ):
                self._schedule(shared)
            leaders = self._leaders(rules)
            starts = {_build_of(each): _start_of(each) for each in leaders}
            rules = [rule for rule, _ in starts]
            if self.shapes and self.number == 0:
                tariff = self._reshaped(leaders[0], self.shapes)
                starts = {build: each._replace(tariff=tariff) for build, each in starts.items()}
        # Spots that are built should stay in use, unless closing some clearly pays.
        best = leaders[0]
        if brief.has_money and brief.allows(kept := tuple(map(max, best.counts, brief.built))):
            self._search({(best.site.sharing, kept): _start_of(best)})
        return list(self.found.values())

    def _schedule(self, rules: list[str]) -> None:
        """Find the best limit on charging, and search these sharing rules again under it."""
        best, stage = max(map(self._best, rules), key=Candidate.rank), self.stages[0]
        judge = Judge(self.brief, 2 * stage.work, [self.seed, 0, 5])
        stage = stage._replace(supply_steps=(0.02, 0.01))
        search = BuildSearch(judge, stage, _build_of(best), best.site.power_kw or 0, None)

        def best_under(schedule: Schedule | None) -> Candidate:
            leader = max(search.tried or [best], key=lambda each: each.aim)
            search.like, search.supply_kw = (
                with_schedule(best.site, schedule),
                leader.site.power_kw or 0,
            )
            return search.best_supply(best.tariff)

        chosen, self.at_once = best_schedule(self.brief.scenario.site, best_under)
        self.found = {build: each for build, each in self.found.items() if build[0] not in rules}
        self._search({(rule, best.counts): _start_of(chosen) for rule in rules})

    def _climbed(self, counts: Counts, start: Start) -> Candidate:
        """Return the best build that one rule reaches from these spots.

        Closing a kind changes what drivers choose, so each set of open kinds needs its own start.
        """
        rule, self.found = max(self.brief.rules, key=lambda name: name != "none"), {}
        self._search({(rule, counts): start})
        self._climb_spots({rule: _first_step(counts, 0)}, may_trade=False)
        return self._best(rule)

    def leaders(self) -> list[Candidate]:
        """Run the search, and return the best candidate of each rule, with the best first."""
        found = [each.lenient() for each in self.run()]
        rules = dict.fromkeys(each.site.sharing for each in found)
        own = ([each for each in found if each.site.sharing == rule] for rule in rules)
        leaders = [max(each, key=Candidate.rank) for each in own]
        for kind in range(len(self.brief.built)):
            leaders = [self._trimmed(each, kind) for each in leaders]
        first = ties_with(max(leaders, key=Candidate.rank), leaders)[0]
        return [first, *(each for each in leaders if each is not first)]

    def _trimmed(self, best: Candidate, kind: int) -> Candidate:
        """Return a candidate without the added spots of a kind that it does not need."""
        own = best.counts[kind]

        def at(spots: int) -> Candidate:
            return self.judge(best.with_spot(kind, spots - own), best.tariff).lenient()

        def does_as_well(spots: int) -> bool:
            if not self.brief.allows(changed_by(best.counts, kind, spots - own)):
                return False
            other = at(spots)
            return other.rank() >= best.rank() or len(ties_with(best, [best, other])) > 1

        low = min(max(self.brief.least_counts[kind], 1), own)
        return at(least_whole(does_as_well, own - 1, low, own) or own)

    def _reshaped(self, best: Candidate, shapes: PriceShapes) -> Any:
        """Return the best tariff for a build, after each of its prices has been moved alone."""
        judge = Judge(self.brief, 2 * self.stages[0].work, [self.seed, 0, 5])
        stage = self.stages[0]._replace(supply_steps=(0.04, 0.02))
        search = BuildSearch(judge, stage, _build_of(best), best.site.power_kw or 0, best.site)
        return shapes.improved(best.tariff, lambda tariff: search.best_supply(tariff).aim)
