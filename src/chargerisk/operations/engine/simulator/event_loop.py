"""The event loop that simulates a site in continuous time. Importing this module loads Numba.

While there is enough power, the time at which each charging car will stop is known, and the cars
are kept in a heap. While power is short, they are also ranked by the sharing rule. The first cars
in the ranking are *served*: each has its own power, which is its full rate for all but the last.
The others are *held back*: they divide what is left under equal shares, and otherwise get nothing.
An event changes the power only of the cars that cross the border between these two groups, except
that least laxity must rank every served car again.

All compiled code is in this file, because Numba's cache notices changes only in this file.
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
    """One entry for each car, in order of arrival. The loop fills in all but the first seven.

    `timer` is when each car may begin to charge. It is empty if all may do so at once.
    A car that takes its next best choice gets that choice's `kind`, `mean_rate` and `stay`.
    While a car charges, its `rate`, `finish` and `missing` are those of the stage that it is in.
    While power is short, `missing` dates from the time `since`, when the car's `power` was set.
    """

    arrival: Array
    energy: Array
    mean_rate: Array
    stay: Array
    misjudged: Array
    timer: Array
    kind: Array
    plugged: Array
    leaves: Array
    missing: Array
    rate: Array
    finish: Array
    power: Array
    since: Array
    slot: Array
    stage: Array


class LoopChoices(NamedTuple):
    """Each car's other kinds, best first and ending at −1, and its rate and stay at each kind."""

    order: Array
    mean_rate: Array
    stay: Array


class LoopSite(NamedTuple):
    """The site's limits and rules, and the stages of the charge curve that all its cars follow."""

    spots: Array
    can_fill: bool
    queue_places: int
    max_wait: float
    rule: int
    on_time: bool
    spare_kw: Array
    stage_rate: Array
    stage_energy: Array
    energy_after_stage: Array
    time_after_stage: Array


class Heap(NamedTuple):
    """A heap of cars, with the least key first. Each unused place has an infinite key."""

    keys: Array
    cars: Array


class Whereabouts(NamedTuple):
    """The cars that are charging, idle (by when they leave), `timed` to start later, or waiting.

    While power is short, `charging` has no order, and a car's `slot` is its index there and in
    `due_kwh`. A held-back car finishes its stage when the state's `shared_kwh` reaches its
    `due_kwh`, which is infinite for a served car. `ranked` and `scratch` are sorted lists.
    Each kind of charger has its number of cars `parked`, and its own part of `queue`.
    """

    charging: Heap
    idle: Heap
    timed: Heap
    parked: Array
    queue: Array
    queue_head: Array
    queue_tail: Array
    due_kwh: Array
    ranked: Heap
    scratch: Heap


# What changes from one event to the next. `charging`, `idle` and `waiting` are numbers of cars.
# The `served` cars leave `left_kw`. A held-back car gets `share_kw`, which has added up to
# `shared_kwh` in this shortage. The least `due_kwh` is `first_due`, reached at `first_finish`.
STATE = np.dtype(
    [
        (name, float)
        for name in ("now", "next_stop", "wanted_kw", "drawn_kw", "spare_kw", "metered_h")
    ]
    + [(name, float) for name in ("left_kw", "share_kw", "shared_kwh", "first_due", "first_finish")]
    + [(name, np.int64) for name in ("hour", "next_car", "charging", "idle", "waiting", "served")]
    + [(name, np.int64) for name in ("timed", "last_step", "is_short")]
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
def _is_before(listed: Heap, at: int, key: float, car: int) -> bool:
    """Return whether an entry of a list ranks before this car, by key and then by arrival."""
    return listed.keys[at] < key or (listed.keys[at] == key and listed.cars[at] < car)


@inlined
def _insert(listed: Heap, size: int, key: float, car: int, gap: int) -> int:
    """Add a car to a sorted list whose entries are `gap` apart, and return its index."""
    keys, cars = listed
    at = _index(size)
    while at >= gap and not _is_before(listed, _index(at - gap), key, car):
        keys[at], cars[at] = keys[_index(at - gap)], cars[_index(at - gap)]
        at = _index(at - gap)
    keys[at], cars[at] = key, car
    return at


@inlined
def _sort(listed: Heap, size: int) -> None:
    """Sort the cars with Shell's sort."""
    gap = 1
    while gap < size // 9:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, size):
            _insert(listed, i, listed.keys[i], listed.cars[i], gap)
        gap //= 3


@inlined
def _least(values: Array, size: int) -> float:
    """Return the least value. The processor works on the four running minima at the same time."""
    a = b = c = d = np.inf
    for i in range((size + 3) // 4):
        a, b = min(a, values[4 * i]), min(b, values[4 * i + 1])
        c, d = min(c, values[4 * i + 2]), min(d, values[4 * i + 3])
    return min(a, b, c, d)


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
        needed_h, later = cars.missing[car] / cars.rate[car], site.time_after_stage[cars.stage[car]]
        if later:  # saves a division in the last stage
            needed_h += cars.energy[car] / cars.mean_rate[car] * later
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
        places.parked[_index(cars.kind[car])] -= 1
    elif site.can_fill:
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
def _set_power(
    cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, car: int, power: float
) -> None:
    """Count the energy that a car has had, and give it a new power. Zero holds it back."""
    now, slot, before = state.now, cars.slot[car], cars.power[car]
    if before:
        missing = cars.missing[car] - before * (now - cars.since[car])
    else:
        missing = places.due_kwh[slot] - state.shared_kwh
    state.left_kw += before - power
    cars.missing[car], cars.power[car], cars.since[car] = missing, power, now
    cars.finish[car] = now + missing / power if power else np.inf
    places.due_kwh[slot] = np.inf if power else state.shared_kwh + missing
    places.charging.keys[slot] = _stop_time(cars, site, car)


@inlined
def _join(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, car: int) -> None:
    """Give a car a slot and a rank. It is served if it ranks before a car that is served."""
    slot = state.charging
    state.charging += 1
    cars.slot[car], cars.power[car], cars.finish[car] = slot, 0.0, np.inf
    places.charging.keys[slot], places.charging.cars[slot] = _stop_time(cars, site, car), car
    places.due_kwh[slot] = state.shared_kwh + cars.missing[car]
    if _insert(places.ranked, slot, _priority(cars, site, car), car, 1) < state.served:
        _set_power(cars, site, places, state, car, cars.rate[car])
        state.served += 1


@inlined
def _drop(cars: LoopCars, places: Whereabouts, state: Any, car: int) -> None:
    """Take away a car's slot and its rank. The car in the last slot fills the hole."""
    state.charging -= 1
    slot, last, rank = cars.slot[car], state.charging, 0
    (stops, owners), due, ranked = places.charging, places.due_kwh, places.ranked
    cars.slot[owners[last]] = slot
    stops[slot], owners[slot], due[slot] = stops[last], owners[last], due[last]
    stops[last] = due[last] = np.inf
    while ranked.cars[rank] != car:
        rank += 1
    state.served -= rank < state.served
    keys, behind = ranked.keys[rank:], ranked.cars[rank:]  # a loop from 0 compiles to a fast copy
    for i in range(last - rank):
        keys[i], behind[i] = keys[i + 1], behind[i + 1]


@inlined
def _stop_while_short(
    cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, elapsed_h: float
) -> None:
    """Count the held-back cars' share since the last event, and end each stage that ends now."""
    soon, done_kwh = state.now + INSTANT_H, -np.inf
    state.shared_kwh += state.share_kw * elapsed_h
    if state.next_stop > soon:
        return
    if state.first_finish <= soon:  # rounding may leave `shared_kwh` just below `first_due`
        done_kwh = state.first_due + state.share_kw * (soon - state.first_finish)
    for slot in range(state.charging - 1, -1, -1):  # backwards, as `_drop` moves the last slot
        is_done = places.due_kwh[_index(slot)] <= done_kwh
        if is_done or places.charging.keys[_index(slot)] <= soon:
            car = _index(places.charging.cars[slot])
            finish = state.now if is_done else cars.finish[car]
            _set_power(cars, site, places, state, car, 0.0)
            _drop(cars, places, state, car)
            cars.finish[car] = finish
            if _end_stage(cars, site, places, state, car):
                _join(cars, site, places, state, car)


@inlined
def _begin_charging(
    cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, car: int
) -> None:
    _begin_stage(cars, site, state, car, 0)
    if state.is_short:
        _join(cars, site, places, state, car)
    else:
        state.charging = _push(places.charging, state.charging, _stop_time(cars, site, car), car)


@inlined
def _plug_in(
    cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, car: int, time: float
) -> None:
    places.parked[_index(cars.kind[car])] += 1
    cars.plugged[car], cars.finish[car], cars.leaves[car] = time, time, time + cars.stay[car]
    if cars.energy[car] <= 0:
        _go_idle(cars, site, places, state, car)
    elif len(cars.timer) and cars.timer[car] > time + INSTANT_H:
        cars.finish[car] = cars.timer[car]
        state.timed = _push(places.timed, state.timed, cars.timer[car], car)
    else:
        _begin_charging(cars, site, places, state, car)


@inlined
def _has_free_spot(
    cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, kind: int
) -> bool:
    """Return whether a kind has a free spot. Idle cars that have left are removed only if not."""
    parked, idle = places.parked, places.idle
    while parked[kind] >= site.spots[kind] and idle.keys[0] <= state.now + INSTANT_H:
        parked[_index(cars.kind[_index(idle.cars[0])])] -= 1
        state.idle = _pop(idle, state.idle)
    return parked[kind] < site.spots[kind]


@inlined
def _give_up(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any, time: float) -> None:
    """Remove from the queue the drivers whose patience ends before this time."""
    queue, head, tail = places.queue, places.queue_head, places.queue_tail
    for kind in range(len(head)):
        while head[kind] < tail[kind] and cars.arrival[queue[head[kind]]] + site.max_wait < time:
            head[kind] += 1
            state.waiting -= 1


@inlined
def _serve_queue(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any) -> None:
    _give_up(cars, site, places, state, state.now - INSTANT_H)
    head, tail = places.queue_head, places.queue_tail
    for kind in range(len(head)):
        while head[kind] < tail[kind] and _has_free_spot(cars, site, places, state, _index(kind)):
            head[kind] += 1
            state.waiting -= 1
            _plug_in(cars, site, places, state, _index(places.queue[head[kind] - 1]), state.now)


@inlined
def _finds_spot(
    cars: LoopCars, choices: LoopChoices, site: LoopSite, places: Whereabouts, state: Any, car: int
) -> bool:
    """Return whether a car's own kind has a free spot, or else switch it to the best that has."""
    if _has_free_spot(cars, site, places, state, _index(cars.kind[car])):
        return True
    for rank in range(choices.order.shape[1]):
        kind = choices.order[car, rank]
        if kind >= 0 and _has_free_spot(cars, site, places, state, _index(kind)):
            cars.kind[car], cars.mean_rate[car] = kind, choices.mean_rate[car, kind]
            cars.stay[car] = choices.stay[car, kind]
            return True
    return False


@inlined
def _arrive(
    cars: LoopCars, choices: LoopChoices, site: LoopSite, places: Whereabouts, state: Any
) -> None:
    """Let the next car take a spot, join the queue for its kind, or drive on."""
    car = _index(state.next_car)
    state.next_car += 1
    if _finds_spot(cars, choices, site, places, state, car):
        _plug_in(cars, site, places, state, car, cars.arrival[car])
        return
    _give_up(cars, site, places, state, state.now + INSTANT_H)
    kind = _index(cars.kind[car])
    if state.waiting < site.queue_places and site.spots[kind]:
        places.queue[places.queue_tail[kind]] = car
        places.queue_tail[kind] += 1
        state.waiting += 1


@inlined
def _begin_hour(site: LoopSite, state: Any, hour: int) -> None:
    state.hour = hour
    state.spare_kw = site.spare_kw[hour % len(site.spare_kw)]


@inlined
def _give_full_power(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any) -> None:
    heap = places.charging
    if state.is_short:  # the shortage is over, so the list becomes a heap again
        for slot in range(state.charging):
            car = _index(heap.cars[slot])
            _set_power(cars, site, places, state, car, cars.rate[car])
            _push(heap, slot, heap.keys[slot], car)
    state.is_short, state.drawn_kw, state.next_stop = False, state.wanted_kw, heap.keys[0]


@inlined
def _begin_shortage(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any) -> None:
    """Rank all the charging cars, and hold them back."""
    listed, count = places.charging, state.charging
    for i in range(count):
        car = _index(listed.cars[i])
        cars.missing[car] = cars.rate[car] * (cars.finish[car] - state.now)
        listed.keys[i] = _priority(cars, site, car)
    _sort(listed, count)  # so that each car joins at the end of the ranking
    state.charging, state.served, state.shared_kwh = 0, 0, 0.0
    for i in range(count):
        _join(cars, site, places, state, _index(listed.cars[i]))


@inlined
def _rank_again(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any) -> None:
    """Hold back the served cars, and merge them with the others, whose keys have not changed."""
    ranked, scratch, served = places.ranked, places.scratch, state.served
    for i in range(served):  # their keys have risen together, so few of them change places
        car = _index(ranked.cars[i])
        _set_power(cars, site, places, state, car, 0.0)
        _insert(scratch, i, _priority(cars, site, car), car, 1)
    at, other, count = _index(0), _index(served), state.charging
    for i in range(served):
        while other < count and _is_before(ranked, other, scratch.keys[i], scratch.cars[i]):
            ranked.keys[at], ranked.cars[at] = ranked.keys[other], ranked.cars[other]
            at, other = _index(at + 1), _index(other + 1)
        ranked.keys[at], ranked.cars[at] = scratch.keys[i], scratch.cars[i]
        at = _index(at + 1)
    state.served = 0


@inlined
def _move_border(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any) -> None:
    """Hold back the last served cars until the power is enough, and then serve all that it can."""
    count, is_equal = state.charging, site.rule == EQUAL
    # Under equal shares, a car is served only if each car behind it can have as much.
    while state.served:
        car = _index(places.ranked.cars[state.served - 1])
        owed_kw = cars.rate[car] * (count - state.served) if is_equal else 0.0
        if state.left_kw >= owed_kw and cars.power[car] == cars.rate[car]:
            break
        _set_power(cars, site, places, state, car, 0.0)
        state.served -= 1
    if not state.served:
        state.left_kw = state.spare_kw  # clears the rounding of the running sum
    while state.served < count and state.left_kw > 0:
        car = _index(places.ranked.cars[_index(state.served)])
        if is_equal and cars.rate[car] * (count - state.served) > state.left_kw:
            break
        _set_power(cars, site, places, state, car, min(cars.rate[car], state.left_kw))
        state.served += 1


@inlined
def _share_power(cars: LoopCars, site: LoopSite, places: Whereabouts, state: Any) -> None:
    if not state.is_short:
        _begin_shortage(cars, site, places, state)
    elif site.rule == LEAST_LAXITY:
        _rank_again(cars, site, places, state)
    state.left_kw += state.spare_kw - state.drawn_kw  # a new hour may have changed the spare power
    _move_border(cars, site, places, state)
    now, count = state.now, state.charging
    state.share_kw, state.first_finish = 0.0, np.inf
    if site.rule == EQUAL and state.served < count and state.left_kw > 0:
        state.share_kw = state.left_kw / (count - state.served)
        state.first_due = _least(places.due_kwh, count)
        state.first_finish = now + (state.first_due - state.shared_kwh) / state.share_kw
    ranks_change = site.rule == LEAST_LAXITY and count > 1 and state.spare_kw > 0
    next_ranking = now + _RANK_EVERY_H if ranks_change else np.inf
    state.next_stop = min(_least(places.charging.keys, count), state.first_finish, next_ranking)
    state.is_short, state.drawn_kw = True, state.spare_kw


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
    cars: LoopCars,
    choices: LoopChoices,
    site: LoopSite,
    places: Whereabouts,
    load: Load,
    states: Array,
) -> None:
    """Run an empty site until every car has charged or gone. `states` holds one `STATE`."""
    state, count = states[0], len(cars.arrival)
    state.now, state.next_stop = min(cars.arrival[0], 0.0) if count else 0.0, np.inf
    _begin_hour(site, state, int(np.floor(state.now)))
    while state.next_car < count or state.charging or state.waiting or state.timed:
        next_arrival = cars.arrival[state.next_car] if state.next_car < count else np.inf
        next_hour = state.hour + 1.0 if len(site.spare_kw) > 1 else np.inf
        next_vacancy = places.idle.keys[0] if state.waiting else np.inf
        next_start = min(next_arrival, places.timed.keys[0])
        then = max(min(next_start, state.next_stop, next_hour, next_vacancy), state.now)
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
        while places.timed.keys[0] <= then + INSTANT_H:
            car = _index(places.timed.cars[0])
            state.timed = _pop(places.timed, state.timed)
            _begin_charging(cars, site, places, state, car)
        if state.waiting:
            _serve_queue(cars, site, places, state)
        if next_arrival <= then + INSTANT_H:
            _arrive(cars, choices, site, places, state)

        if site.rule != NONE and state.wanted_kw > state.spare_kw * (1 + 1e-12):
            _share_power(cars, site, places, state)
        else:
            _give_full_power(cars, site, places, state)
        _record(load, state)
