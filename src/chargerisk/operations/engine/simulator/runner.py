"""The runner. Every car that meets a limit, whether drawn or logged, goes through `run_site`."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.curves import STEADY, Curve, stages_of
from chargerisk.core.monte_carlo import Cars
from chargerisk.operations.engine.simulator.meter import Load, Meter
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import SHARING_RULES, Site, shares_power
from chargerisk.operations.model.supply import Supply

_NO_LIMIT = 2**62


class OtherChoices(NamedTuple):
    """What each car (rows) would do at each kind of charger (columns), if its own were full.

    `order` lists the kinds that the driver would accept, best first, and is filled up with −1.
    """

    order: Array
    rate_kw: Array
    stay_h: Array
    payment: Array


_NO_CHOICES = OtherChoices(np.empty((0, 0), np.int8), *np.empty((3, 0, 0)))


class Requests(NamedTuple):
    """What each car of one run wants, in order of arrival.

    Time 0 is midnight at the start of a Monday, and `rate_kw` is the mean over the curve.
    A sharing rule that uses departure times believes that each car has `misjudged_h` more hours to
    spare than it really has. By default the rule knows the truth. If the site lists kinds of
    charger, `kind` has the one that each car needs. A car draws nothing until `delay_h` after its
    arrival.
    """

    arrival_h: Array
    energy_kwh: Array
    rate_kw: Array
    stay_h: Array
    curve: Curve = STEADY
    payment: Array | None = None
    misjudged_h: Array | None = None
    kind: Array | None = None
    others: OtherChoices | None = None
    delay_h: Array | None = None

    @classmethod
    def of(cls, cars: Cars, curve: Curve) -> "Requests":
        """Return the requests of cars that are already in order of arrival."""
        energy = cars.rate_kw * (cars.charging_h if cars.full_h is None else cars.full_h)
        columns = cars.arrival_h, energy, cars.rate_kw, cars.parked_h
        return cls(*columns, curve, cars.payment, delay_h=cars.delay_h)

    def between(self, start_h: float, end_h: float) -> slice:
        """Return the cars that arrive from `start_h` until `end_h`."""
        return slice(*np.searchsorted(self.arrival_h, [start_h, end_h]).tolist())


class SiteRun(NamedTuple):
    """What became of each request, and the load. `plugged_h` is NaN for a car turned away."""

    requests: Requests
    plugged_h: Array
    leaves_h: Array
    missing_kwh: Array
    meter: Meter
    kind_taken: Array

    def as_taken(self) -> Requests:
        """Return the requests with the rate, the stay and the payment of each next best choice."""
        requests = self.requests
        if not (requests.others and Chargers(self.meter.site).has_next_best):
            return requests
        moved, changed = np.flatnonzero(self.kind_taken != requests.kind), {}
        for name in "rate_kw", "stay_h", "payment":
            if (column := getattr(requests, name)) is not None:
                changed[name] = column = column.copy()
                column[moved] = getattr(requests.others, name)[moved, self.kind_taken[moved]]
        return requests._replace(**changed)


def run_site(requests: Requests, site: Site, metered_h: float = 0.0) -> SiteRun:
    """Run the requests through a site that starts empty, and meter it from 0 to `metered_h`."""
    # Numba is slow to import, so it waits until a site is first run.
    from chargerisk.operations.engine.simulator import event_loop as loop

    count, stages = len(requests.arrival_h), stages_of(requests.curve)
    arrival, energy, rate, stay = (np.require(each, float, ["C", "W"]) for each in requests[:4])
    chargers, kind = Chargers(site), np.zeros(count, np.int8)
    if chargers.is_mixed:
        assert requests.kind is not None
        kind = requests.kind.copy()
    others = (requests.others if chargers.has_next_best else None) or _NO_CHOICES
    cars = loop.LoopCars(
        arrival,
        energy,
        *((rate, stay) if others is _NO_CHOICES else (rate.copy(), stay.copy())),
        misjudged=np.zeros(count) if requests.misjudged_h is None else requests.misjudged_h + 0.0,
        timer=np.empty(0) if requests.delay_h is None else arrival + requests.delay_h,
        kind=kind,
        plugged=np.full(count, np.nan),
        leaves=np.zeros(count),
        missing=np.zeros(count),
        rate=np.empty(count),
        finish=np.empty(count),
        power=np.empty(count),
        since=np.empty(count),
        slot=np.empty(count, np.uint32),
        stage=np.empty(count, np.int8),
    )
    stage_energy = stages.rate * stages.length
    spots = chargers.counts if chargers.spots else (_NO_LIMIT,)
    rules = loop.LoopSite(
        spots=np.array(spots, np.int64),
        can_fill=min(spots) < count,
        queue_places=site.queue_places,
        max_wait=np.inf if site.max_wait_h is None else site.max_wait_h,
        rule=1 + SHARING_RULES.index(site.sharing) if shares_power(site) else loop.NONE,
        on_time=site.leave != "when-charged",
        spare_kw=Supply(site).spare_kw if shares_power(site) else np.full(1, np.inf),
        stage_rate=stages.rate,
        stage_energy=stage_energy,
        energy_after_stage=_sums_after(stage_energy),
        time_after_stage=_sums_after(stages.length),
    )
    # The loop reads up to three places past the last entry of a heap or of `due_kwh`.
    room = min(count, sum(spots)) + 4
    charging, idle, timed = (
        loop.Heap(np.full(room, np.inf), np.empty(room, np.int64)) for _ in range(3)
    )
    ranked, scratch = (loop.Heap(np.empty(room), np.empty(room, np.int64)) for _ in range(2))
    queue = np.empty(count if site.queue_places else 0, np.int64)
    parked, head, tail = np.zeros((3, len(spots)), np.int64)
    if len(queue) and chargers.is_mixed:
        head[1:] = tail[1:] = np.bincount(kind, minlength=len(spots)).cumsum()[:-1]
    due_kwh = np.full(room, np.inf)
    places = loop.Whereabouts(
        charging, idle, timed, parked, queue, head, tail, due_kwh, ranked, scratch
    )
    # The load changes only when a stage begins or ends, or on the hour.
    most_steps = 2 + (count * (len(stages.rate) + 1) + math.ceil(metered_h) if metered_h else 0)
    time_h, kw = np.empty((2, most_steps))
    state = np.zeros(1, loop.STATE)
    time_h[0], kw[0], state["metered_h"] = 0, 0, metered_h
    loop.run_events(cars, loop.LoopChoices(*others[:3]), rules, places, Load(time_h, kw), state)
    end = state["last_step"][0] + 1
    time_h[end], kw[end] = metered_h, 0
    meter = Meter(Load(time_h[: end + 1], kw[: end + 1]), site)
    return SiteRun(requests, cars.plugged, cars.leaves, cars.missing, meter, kind)


def _sums_after(values: Array) -> Array:
    return np.cumsum(values[::-1])[::-1] - values


def unmanaged_meter(run: SiteRun) -> Meter:
    """Return the meter of the same site, with the same requests, if it did not share power."""
    if not shares_power(site := run.meter.site):
        return run.meter
    return run_site(run.requests, replace(site, sharing="none"), run.meter.load.until_h).meter


def load_event_loop() -> None:
    """Compile the event loop, or load it from the cache, before it is needed.

    Workers then find it in the cache, and the note about compiling comes before any progress bar.
    """
    run_site(Requests(*np.empty((4, 0))), Site())
