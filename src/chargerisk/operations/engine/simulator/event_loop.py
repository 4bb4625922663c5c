"""The event loop that simulates a site in continuous time. Importing this module loads Numba.

While there is enough power, the time at which each charging car will stop is known, and the cars
are kept in a heap. While power is short, they are kept in a list in the order of the sharing rule,
and each event divides the power again. All compiled code is in this file, because Numba's cache
notices changes only in this file.
"""

from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.engine.simulator.compiling import IS_COMPILED, compiled, inlined
from chargerisk.operations.engine.simulator.meter import INSTANT_H, Load

NONE, EQUAL, FIRST_COME, EARLIEST_DEPARTURE, LEAST_LAXITY = range(5)
_RANK_EVERY_H = 5 / 60
# With an unsigned index, Numba skips its test for a negative one. That saves a tenth of the time.
_index: Any = np.uint32 if IS_COMPILED else int


class LoopCars(NamedTuple):
    """One entry for each car, in order of arrival. The loop fills in all but the first five.

    While a car charges, its `rate`, `finish` and `missing` are those of the stage that it is in.
    """

    arrival: Array
    energy: Array
    mean_rate: Array
    stay: Array
    misjudged: Array
    plugged: Array
    leaves: Array
    missing: Array
    rate: Array
    finish: Array
    power: Array
    stage: Array


class LoopSite(NamedTuple):
    """The site's limits and rules, and the stages of the charge curve that all its cars follow."""

    spots: int
    queue_places: int
    max_wait: float
    rule: int
    on_time: bool
    supply: float
    other_load: Array
    stage_rate: Array
    stage_energy: Array
    energy_after_stage: Array
    time_after_stage: Array


class Heap(NamedTuple):
    """A heap of cars, with the least key first. Each unused place has an infinite key."""

    keys: Array
    cars: Array


class Whereabouts(NamedTuple):
    """The cars that are charging, those that are idle (by when they leave), and those waiting."""

    charging: Heap
    idle: Heap
    queue: Array


# What changes from one event to the next. `charging`, `idle` and `parked` are numbers of cars.
STATE = np.dtype(
    [
        (name, float)
        for name in ("now", "next_stop", "wanted_kw", "drawn_kw", "spare_kw", "metered_h")
    ]
    + [(name, np.int64) for name in ("hour", "next_car", "charging", "idle", "parked")]
    + [(name, np.int64) for name in ("queue_head", "queue_tail", "last_step", "is_short")]
)


@inlined
def _push(heap: Heap, size: int, key: float, car: int) -> int:
    """Add a car, and return the new size. Each entry has four children, to keep the heap low."""
    keys, cars = heap
    at = _index(size)
    while at > 0 and keys[_index((at - 1) >> 2)] > key:
        parent = _index((at - 1) >> 2)
        keys[at], cars[at] = keys[parent], cars[parent]
        at = parent
    keys[at], cars[at] = key, car
    return size + 1


@inlined
def _pop(heap: Heap, size: int) -> int:
    """Remove the first car, and return the new size."""
    keys, cars = heap
    size -= 1
    last, at = _index(size), _index(0)
    key, car = keys[last], cars[last]
    keys[last] = np.inf
    # Move the hole to the bottom first. This avoids branches that the processor cannot predict.
    while 4 * at + 1 < size:
        first = _index(4 * at + 1)
        a, b, c, d = keys[first], keys[first + 1], keys[first + 2], keys[first + 3]
        left, right = first + (b < a), first + 2 + (d < c)
        child = _index(left + (right - left) * (min(c, d) < min(a, b)))
        keys[at], cars[at] = keys[child], cars[child]
        at = child
    if size:
        _push(heap, at, key, car)
    return size


@inlined
def _sort(heap: Heap, size: int, is_nearly_sorted: bool) -> None:
    """Sort the cars by key, and then by arrival, with Shell's sort."""
    keys, cars = heap
    gap = 1
    while gap < size // 9 and not is_nearly_sorted:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, size):
            key, car, at = keys[i], cars[i], i
            while at >= gap and (
                keys[at - gap] > key or (keys[at - gap] == key and cars[at - gap] > car)
            ):
                keys[at], cars[at] = keys[at - gap], cars[at - gap]
                at -= gap
            keys[at], cars[at] = key, car
        gap //= 3


@inlined
def _stop_time(cars: LoopCars, site: LoopSite, car: int) -> float:
    """Return when a car's stage ends, or when it must leave, if that is sooner."""
    return min(cars.finish[car], cars.leaves[car]) if site.on_time else cars.finish[car]


@inlined
def _priority(cars: LoopCars, site: LoopSite, car: int) -> float:
    """Return a car's sort key under the sharing rule. The least key gets power first."""
    if site.rule == EQUAL:  # equal shares are found by serving the slowest car first
        return cars.rate[car]
    if site.rule == FIRST_COME:
        return 0.0
    needed_h = 0.0
    if site.rule == LEAST_LAXITY:
        later_h = cars.energy[car] / cars.mean_rate[car] * site.time_after_stage[cars.stage[car]]
        needed_h = cars.missing[car] / cars.rate[car] + later_h
    return np.rint((cars.leaves[car] + cars.misjudged[car] - needed_h) / INSTANT_H)


@inlined
def _begin_stage(cars: LoopCars, site: LoopSite, state: Any, car: int, stage: int) -> None:
    cars.stage[car], cars.rate[car] = stage, cars.mean_rate[car] * site.stage_rate[stage]
    cars.missing[car] = cars.energy[car] * site.stage_energy[stage]
    cars.finish[car] += cars.missing[car] / cars.rate[car]
    state.wanted_kw += cars.rate[car]


@inlined
def _go_idle(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, car: int) -> None:
    """Let a car that has stopped charging keep its spot until it leaves."""
    if cars.leaves[car] <= state.now + INSTANT_H:
        state.parked -= 1
    elif site.spots < len(cars.arrival):
        state.idle = _push(places.idle, state.idle, cars.leaves[car], car)


@inlined
def _end_stage(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, car: int) -> bool:
    """End a car's stage, as it is done or the car must leave. Return whether another begins."""
    soon, stage = state.now + INSTANT_H, cars.stage[car]
    state.wanted_kw -= cars.rate[car]
    if cars.finish[car] <= soon:
        cars.missing[car] = 0.0
    if stage + 1 < len(site.stage_rate):
        if not (site.on_time and cars.leaves[car] <= soon):
            _begin_stage(cars, site, state, car, stage + 1)
            return True
        cars.missing[car] += cars.energy[car] * site.energy_after_stage[stage]
    if state.now > cars.leaves[car] + INSTANT_H:
        cars.leaves[car] = state.now
    _go_idle(cars, site, places, state, car)
    return False


@inlined
def _stop_at_full_power(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any) -> None:
    """Take from the heap each car whose stage ends now."""
    heap = places.charging
    while heap.keys[0] <= state.now + INSTANT_H:
        car = _index(heap.cars[0])
        cars.missing[car] = cars.rate[car] * (cars.finish[car] - state.now)
        state.charging = _pop(heap, state.charging)
        if _end_stage(cars, site, places, state, car):
            state.charging = _push(heap, state.charging, _stop_time(cars, site, car), car)


@inlined
def _stop_while_short(
    cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, elapsed_h: float
) -> None:
    """Give each car the energy of its share since the last event, and drop those that stop."""
    listed, kept = places.charging, 0
    for i in range(state.charging):
        car = listed.cars[i]
        cars.missing[car] -= cars.power[car] * elapsed_h
        goes_on = _stop_time(cars, site, car) > state.now + INSTANT_H
        if goes_on or _end_stage(cars, site, places, state, car):
            listed.cars[kept] = car
            kept += 1
    for i in range(kept, state.charging):
        listed.keys[i] = np.inf
    state.charging = kept


@inlined
def _plug_in(
    cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, car: int, time: float
) -> None:
    state.parked += 1
    cars.plugged[car], cars.finish[car], cars.leaves[car] = time, time, time + cars.stay[car]
    if cars.energy[car] <= 0:
        _go_idle(cars, site, places, state, car)
        return
    _begin_stage(cars, site, state, car, 0)
    if state.is_short:
        places.charging.cars[state.charging] = car
        state.charging += 1
    else:
        state.charging = _push(places.charging, state.charging, _stop_time(cars, site, car), car)


@inlined
def _has_free_spot(site: LoopSite, places: Whereabouts, state: Any) -> bool:
    """Return whether a spot is free. Idle cars that have left are removed only when none is."""
    while state.parked >= site.spots and places.idle.keys[0] <= state.now + INSTANT_H:
        state.idle = _pop(places.idle, state.idle)
        state.parked -= 1
    return state.parked < site.spots


@inlined
def _give_up(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, time: float) -> None:
    """Remove from the queue the drivers whose patience ends before this time."""
    while (
        state.queue_head < state.queue_tail
        and cars.arrival[places.queue[state.queue_head]] + site.max_wait < time
    ):
        state.queue_head += 1


@inlined
def _serve_queue(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any) -> None:
    _give_up(cars, site, places, state, state.now - INSTANT_H)
    while state.queue_head < state.queue_tail and _has_free_spot(site, places, state):
        state.queue_head += 1
        _plug_in(cars, site, places, state, places.queue[state.queue_head - 1], state.now)


@inlined
def _arrive(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any) -> None:
    """Let the next car take a spot, join the queue, or drive on."""
    car = _index(state.next_car)
    state.next_car += 1
    if _has_free_spot(site, places, state):
        _plug_in(cars, site, places, state, car, cars.arrival[car])
        return
    _give_up(cars, site, places, state, state.now + INSTANT_H)
    if state.queue_tail - state.queue_head < site.queue_places:
        places.queue[state.queue_tail] = car
        state.queue_tail += 1


@inlined
def _begin_hour(site: LoopSite, state: Any, hour: int) -> None:
    state.hour = hour
    state.spare_kw = max(site.supply - site.other_load[hour % len(site.other_load)], 0.0)


@inlined
def _give_full_power(cars: LoopCars, site: LoopSite, heap: Heap, state: Any) -> None:
    if state.is_short:  # the shortage is over, so the list becomes a heap again
        for i in range(state.charging):
            car = heap.cars[i]
            cars.finish[car] = state.now + cars.missing[car] / cars.rate[car]
            _push(heap, i, _stop_time(cars, site, car), car)
    state.is_short, state.drawn_kw, state.next_stop = False, state.wanted_kw, heap.keys[0]


@inlined
def _share_power(cars: LoopCars, site: LoopSite, listed: Heap, state: Any) -> None:
    now, count, spare = state.now, state.charging, state.spare_kw
    for i in range(count):
        car = listed.cars[i]
        if not state.is_short:
            cars.missing[car] = cars.rate[car] * (cars.finish[car] - now)
        listed.keys[i] = _priority(cars, site, car)
    _sort(listed, count, state.is_short)
    ranks_change = site.rule == LEAST_LAXITY and count > 1 and spare > 0
    next_stop = now + _RANK_EVERY_H if ranks_change else np.inf
    for i in range(count):
        car = listed.cars[i]
        power = min(cars.rate[car], spare / (count - i) if site.rule == EQUAL else spare)
        spare -= power
        cars.power[car] = power
        cars.finish[car] = now + cars.missing[car] / power if power > 0 else np.inf
        next_stop = min(next_stop, _stop_time(cars, site, car))
    state.is_short, state.drawn_kw, state.next_stop = True, state.spare_kw, next_stop


@inlined
def _record(load: Load, state: Any) -> None:
    """Add a step to the load if the power has changed. The warm-up only sets its first value."""
    last = _index(state.last_step)
    if state.now < state.metered_h and state.drawn_kw != load.kw[last]:
        if state.now > load.time_h[last]:
            state.last_step = last = last + 1
            load.time_h[last] = state.now
        load.kw[last] = state.drawn_kw


@compiled
def run_events(
    cars: LoopCars, site: LoopSite, places: Whereabouts, load: Load, states: Array
) -> None:
    """Run an empty site until every car has charged or gone. `states` holds one `STATE`."""
    state, count = states[0], len(cars.arrival)
    state.now, state.next_stop = min(cars.arrival[0], 0.0) if count else 0.0, np.inf
    _begin_hour(site, state, int(np.floor(state.now)))
    while state.next_car < count or state.charging or state.queue_head < state.queue_tail:
        next_arrival = cars.arrival[state.next_car] if state.next_car < count else np.inf
        next_hour = state.hour + 1.0 if len(site.other_load) > 1 else np.inf
        next_vacancy = places.idle.keys[0] if state.queue_head < state.queue_tail else np.inf
        then = max(min(next_arrival, state.next_stop, next_hour, next_vacancy), state.now)
        if then == np.inf:
            break
        elapsed_h, state.now = then - state.now, then

        # At one instant, cars stop first. Then the queue moves up, and then one new car arrives.
        if next_hour <= then + INSTANT_H:
            _begin_hour(site, state, state.hour + 1)
        if state.is_short:
            _stop_while_short(cars, site, places, state, elapsed_h)
        else:
            _stop_at_full_power(cars, site, places, state)
        if not state.charging:
            state.wanted_kw = 0.0  # clears the rounding of the running sum
        _serve_queue(cars, site, places, state)
        if next_arrival <= then + INSTANT_H:
            _arrive(cars, site, places, state)

        if site.rule != NONE and state.wanted_kw > state.spare_kw * (1 + 1e-12):
            _share_power(cars, site, places.charging, state)
        else:
            _give_full_power(cars, site, places.charging, state)
        _record(load, state)
