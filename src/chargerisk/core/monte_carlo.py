"""The plain Monte Carlo: random cars, and the paths η(t), η_act(t) and Q(t) that they trace.

Time 0 is midnight at the start of a Monday. No car is ever turned away or slowed here.
"""

import math
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, floats, ratio
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.curves import STEADY, Curve, stage_times, stages_of
from chargerisk.core.errors import InputError
from chargerisk.core.stays import Stays, filled, mixture
from chargerisk.core.traffic import Traffic

MOST_HOURS = 100_000
MOST_CARS_IN_A_RUN = 20_000_000
SAMPLES_PER_H = 60
# A start that is at least this many hours after arrival was set by a timer.
TIMER_H = 1


class Cars(NamedTuple):
    """The cars of several runs, with one entry for each car.

    `rate_kw` is the mean rate over a full charge, and `payment` is the bill for a full charge. If
    some cars leave before they are full, `full_h` is the time that a full charge takes. If some
    wait for a timer, `delay_h` is the time from arrival until charging begins.
    """

    run: Array
    arrival_h: Array
    rate_kw: Array
    charging_h: Array
    parked_h: Array
    payment: Array
    full_h: Array | None = None
    delay_h: Array | None = None

    def only(self, which: Array | slice) -> "Cars":
        return Cars._make(column if column is None else column[which] for column in self)

    def by_stage(self, curve: Curve) -> "Cars":
        """Return each stage of each charge as a car of its own. Use the result only for power."""
        if curve == STEADY and self.delay_h is None:
            return self
        start_h, length_h = stage_times(curve, self.charging_h, self.full_h)
        start_h = start_h if self.delay_h is None else start_h + self.delay_h
        stages = self.arrival_h + start_h, np.outer(stages_of(curve).rate, self.rate_kw), length_h
        columns = np.broadcast_arrays(self.run, *stages, self.parked_h, self.payment)
        return Cars(*(column.ravel() for column in columns))


class Paths(NamedTuple):
    """η(t), η_act(t) and Q(t), with one row for each run and one column for each minute."""

    time_h: Array
    present: Array
    charging: Array
    power_kw: Array


def checked_cars_in_a_run(traffic: Traffic, hours: float, warm_up_h: int) -> float:
    """Return the mean number of cars in one run, provided that the run is within the limits."""
    if warm_up_h > MOST_HOURS:
        raise InputError(
            f"a stay can last {warm_up_h:,} h, past the simulator's limit of "
            f"{MOST_HOURS:,} h; lower the longest stay or the largest energy"
        )
    cars = traffic.arrivals_per_h * traffic.most_share * (hours + warm_up_h)
    if cars > MOST_CARS_IN_A_RUN:
        raise InputError(
            f"makes {cars:,.0f} cars in a run, past the limit of "
            f"{MOST_CARS_IN_A_RUN:,}; use fewer hours and more runs",
            "hours",
        )
    return cars


def _arrival_counts(traffic: Traffic, rng: np.random.Generator, runs: int, hours: Array) -> Array:
    """Return how many cars arrive in each run (rows) and in each of these hours (columns)."""
    rates = traffic.rates_so_far[hours % traffic.period_h, -1] * traffic.most_share
    variance, place = traffic.day_variance, hours - hours[0] // DAY_H * DAY_H
    day, days = place // DAY_H, place[-1] // DAY_H + 1
    if variance >= 0:
        factor = rng.gamma(1 / variance, variance, (runs, days))[:, day] if variance else 1
        return rng.poisson(factor * rates, (runs, len(hours)))
    # Each regular picks an hour of the day, or picks the last column and does not come.
    chances = np.zeros((days, DAY_H + 1))
    chances[day, place % DAY_H] = -variance * rates
    chances /= np.maximum(chances.sum(axis=1, keepdims=True), 1)
    return rng.multinomial(round(-1 / variance), chances, (runs, days))[:, day, place % DAY_H]


def _stays_by_stream(
    traffic: Traffic, rng: np.random.Generator, hour: Array, shares: Array
) -> tuple[Array | slice, Stays]:
    """Return an order that groups the cars of these hours by stream, and their stays in it."""
    streams, so_far = traffic.streams, traffic.rates_so_far
    if len(streams) == 1 or not len(hour):
        return slice(None), streams[0].source.at(shares)
    # Hour h has the interval from h to h + 1, which its streams divide in proportion to their
    # rates. One search then finds the stream of every car.
    ends = np.arange(len(so_far))[:, None] + ratio(so_far, so_far[:, -1:], 1)
    point = hour % len(so_far) + rng.random(len(hour)) * (1 - 1e-12)
    stream = (np.searchsorted(ends.ravel(), point, "right") % len(streams)).astype(np.uint16)
    parts = np.split(shares, np.bincount(stream, minlength=len(streams)).cumsum()[:-1], axis=1)
    drawn = [each.source.at(part) for each, part in zip(streams, parts, strict=True) if part.size]
    return np.argsort(stream, kind="stable"), mixture(drawn)


def draw_cars(
    traffic: Traffic, rng: np.random.Generator, runs: int, hours: float, warm_up_h: int
) -> Cars:
    """Return the cars of `runs` independent runs, each from time −`warm_up_h` to `hours`.

    Each driver minimises their own cost, so nothing here depends on the quadrature. With a warm-up
    as long as the longest stay, a site with no limits is in its steady state at time 0.
    """
    cars, stays = draw_everyone(traffic, rng, runs, hours, warm_up_h)
    return cars if stays.saving is None else cars.only(stays.saving >= 0)


def draw_everyone(
    traffic: Traffic, rng: np.random.Generator, runs: int, hours: float, warm_up_h: int
) -> tuple[Cars, Stays]:
    """Return the same cars with those that go elsewhere, and the table of their choices."""
    checked_cars_in_a_run(traffic, hours, warm_up_h)
    whole_hours = np.arange(-warm_up_h, math.ceil(hours))
    counts = _arrival_counts(traffic, rng, runs, whole_hours)
    hour = np.repeat(np.tile(whole_hours, runs), counts.ravel())
    run = np.repeat(np.arange(runs), counts.sum(axis=1))
    shares = rng.random((4, len(run)))
    order, stays = _stays_by_stream(traffic, rng, hour, shares[:3])
    payment = np.zeros(len(run)) if stays.payment is None else stays.payment
    if stays.full_h is not None:
        payment = ratio(payment, filled(stays), 0)
    times = stays.charging_h, stays.parked_h
    cars = Cars(run[order], hour[order] + shares[3], stays.rate_kw, *times, payment, stays.full_h)
    if (delay_h := stays.start_h) is not None:  # a timer keeps to the clock, whenever a car comes
        delay_h = delay_h + (delay_h >= TIMER_H) * (0.5 - shares[3])
        cars = cars._replace(delay_h=np.minimum(delay_h, cars.parked_h - cars.charging_h))
    return cars, stays


def minutes_in(hours: float) -> int:
    """Return the number of samples, one for each minute, in a run of this length."""
    return math.ceil(hours * SAMPLES_PER_H - 1e-9)


def _cells(time_h: Array, run: Array, shape: tuple[int, int]) -> Array:
    """Return the first minute at or after each time, as a flat index into runs × minutes."""
    place = np.ceil(time_h * SAMPLES_PER_H)
    minute = np.clip(place, 0, shape[1] - 1, out=place).astype(np.intp)
    return minute + run * shape[1] if shape[0] > 1 else minute


def _path(up: Array, down: Array, shape: tuple[int, int], sizes: Array | None = None) -> Array:
    """Return the paths to which each car adds its size, from cell `up` until cell `down`."""
    steps = np.bincount(up, sizes, math.prod(shape))
    steps -= np.bincount(down, sizes, math.prod(shape))
    # Every step up has its step down within the run, so one running sum serves all runs.
    return np.cumsum(steps, out=steps).reshape(shape)[:, :-1]


def trace_power(stages: Cars, runs: int, hours: float) -> Array:
    """Return Q(t) in kW for cars, or stages of their charges, that each draw a constant rate."""
    shape = runs, minutes_in(hours) + 1
    up, down = (_cells(stages.arrival_h + h, stages.run, shape) for h in (0, stages.charging_h))
    return floats(_path(up, down, shape, stages.rate_kw))


def trace(cars: Cars, runs: int, hours: float, curve: Curve = STEADY) -> Paths:
    """Return the paths of these cars. The cost is O(cars + minutes)."""
    shape = runs, minutes_in(hours) + 1
    came = _cells(cars.arrival_h, cars.run, shape)
    start_h = cars.arrival_h if cars.delay_h is None else cars.arrival_h + cars.delay_h
    began = came if cars.delay_h is None else _cells(start_h, cars.run, shape)
    charged = _cells(start_h + cars.charging_h, cars.run, shape)
    left = _cells(cars.arrival_h + cars.parked_h, cars.run, shape)
    present, charging = _path(came, left, shape), _path(began, charged, shape)
    if curve == STEADY:
        power = floats(_path(began, charged, shape, cars.rate_kw))
    else:
        power = trace_power(cars.by_stage(curve), runs, hours)
    # Rounding leaves a tiny power after the last car has finished.
    power[charging == 0] = 0
    return Paths(np.arange(shape[1] - 1) / SAMPLES_PER_H, present, charging, power)
