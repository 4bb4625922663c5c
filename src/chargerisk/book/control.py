"""Logs to replay and ways to lower their supply, for the chapters on prices and control."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from chargerisk.core.arrays import Array, floats, ratio
from chargerisk.core.arrivals import Arrivals
from chargerisk.core.power_law import PowerLaw
from chargerisk.core.tally import Interval
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.calendar import Calendar
from chargerisk.operations.engine.simulator.runner import Requests, run_site
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.sessions import Sessions, arrival_h, rate_kw
from chargerisk.operations.model.site import Site
from chargerisk.operations.questions.replay import Replay, replay
from chargerisk.operations.questions.views.least_supply import SupplyTrials

_START = np.datetime64("2024-01-01", "s")


def log_of(
    arrivals_h: ArrayLike, kw: ArrayLike, charging_h: ArrayLike, parked_h: ArrayLike
) -> Sessions:
    """Return a log of these cars, which must be in order of arrival."""
    seconds = (floats(arrivals_h) * 3600).round().astype("m8[s]")
    return Sessions(_START + seconds, floats(parked_h), floats(charging_h), floats(kw) * charging_h)


def replayed(log: Sessions, site: Site, delivered: float = 0.99) -> Replay:
    """Return the replay of a log at a site."""
    return replay(Scenario(Arrivals(1), log, site=site), delivered=delivered)


def missing_kwh(log: Sessions, site: Site) -> Array:
    """Return the energy that each car of a log lacks when it leaves on time."""
    cars = Requests(arrival_h(log), log.energy_kwh, rate_kw(log), log.parked_h)
    return run_site(cars, replace(site, leave="on-time")).missing_kwh


def lost_by_stay(log: Sessions, site: Site, groups: int = 5) -> Array:
    """Return the share of its energy that each group of drivers loses, shortest stays first."""
    missing = missing_kwh(log, site)
    group = log.parked_h.argsort().argsort() * groups // len(missing)
    lost, wanted = (np.bincount(group, kwh, groups) for kwh in (missing, log.energy_kwh))
    return ratio(lost, wanted, 0)


def cut_kw(log: Sessions, delivered: float) -> float:
    """Return the least supply that delivers this share, if all load above it is lost for good.

    No car makes up later for power that it missed. For a share of 1, the result is the highest
    instantaneous load.
    """
    start_h = arrival_h(log) - np.floor(arrival_h(log)[0])
    cars = Requests(start_h, log.energy_kwh, rate_kw(log), log.parked_h)
    meter = run_site(cars, Site(), float((start_h + log.parked_h).max()) + 1).meter
    if delivered == 1:
        return meter.highest_kw()
    hours, kw = np.diff(meter.load.time_h), meter.load.kw[:-1]
    enough_kwh = delivered * (hours @ kw)
    return float(brentq(lambda supply: hours @ np.minimum(kw, supply) - enough_kwh, 0, kw.max()))


def exact_cut_kw(load: PowerLaw, delivered: float) -> float:
    """Return `cut_kw` in the long run, from the exact distribution of the load."""
    # The mean of min(load, supply) is the integral of the load's tail from 0 to the supply.
    edges = np.linspace(0, load.quantile(1e-9), 20_001)
    below = np.append(0, np.cumsum(load.tail((edges[:-1] + edges[1:]) / 2)))
    return float(np.interp(delivered, below / below[-1], edges))


def least_supplies(cars: Requests, rule: str, shares: Sequence[float]) -> list[float | None]:
    """Return the least supply for each share of the energy, or None if no supply delivers it."""
    trials = SupplyTrials([cars], Calendar.of_run(cars.arrival_h.max() + 1), Site(), tolerance=1e-3)
    # `least_kw` takes a share of the energy that the rates can deliver, and these are of all of it.
    most = 1 - trials.lost("none", 0).value
    of_reach = (min(share / most, 1) if share <= most + 1e-9 else None for share in shares)
    return [None if share is None else trials.least_kw(rule, share) for share in of_reach]


class Bills(NamedTuple):
    """What drivers pay on average, and the price per kWh that nine in ten of them do not exceed."""

    per_kwh: float
    per_session: float
    nine_in_ten: float


def bills_of(payment: Array, energy_kwh: Array) -> Bills:
    """Return a summary of these payments."""
    ninth = np.quantile(ratio(payment, energy_kwh, 0), 0.9)
    return Bills(float(payment.sum() / energy_kwh.sum()), float(payment.mean()), float(ninth))


class Way(NamedTuple):
    """The least supply for each share of the energy, and what this way costs the drivers.

    `longer_min` is the mean time that the tariff adds to a stay. On the supply for the chosen
    share, `short` of the drivers leave with under 90% of their energy. If they all wait until they
    are charged instead, they leave `late_min` late on average. Both are None for a plain cut,
    which does not say whose power is cut.
    """

    kw: dict[float, float]
    longer_min: float
    short: float | None = None
    late_min: float | None = None


def way_of(found: Replay, control: str, shares: Sequence[float], longer_min: float) -> Way:
    """Return how a replayed log fares under a sharing rule, or under the control ``"cut"``.

    `shares` must include the share that the replay was asked to deliver.
    """
    log, trials = found.scenario.drivers, found.supply_trials
    assert isinstance(log, Sessions) and trials
    if control == "cut":
        return Way({share: cut_kw(log, share) for share in shares}, longer_min)
    kw = {share: trials.least_kw(control, share) for share in shares}
    supply = kw[found.delivered]
    late_h = trials.service(control, supply, "when-charged").mean("delay_h")
    return Way(kw, longer_min, trials.short(control, supply), 60 * late_h)


def largest_within(rising: Callable[[float], float], limit: float) -> float | None:
    """Return the largest value from 0.0001 to 1,000 at which a rising function is within a limit.

    The result is None if the function is above the limit over the whole range.
    """
    # A value that meets the limit exactly must not be lost to a rounding error.
    excess = cache(lambda power: rising(10.0**power) - limit - 1e-9)
    if excess(-4.0) > 0:
        return None
    return float(10 ** (3.0 if excess(3.0) <= 0 else brentq(excess, -4.0, 3.0, xtol=5e-4)))


class Waiting(NamedTuple):
    """The share of drivers who never charge, and the share and mean wait of those served."""

    turned_away: Interval
    waited: Interval
    mean_wait_h: float


def same_cars(scenario: Scenario, runs: int, hours: float, seed: int) -> Callable[[Site], Waiting]:
    """Draw a scenario's cars once, and return a function that runs those cars through any site."""
    operating = OperatingSite.of(replace(scenario, site=Site(leave=scenario.site.leave)))
    trials = Trials.drawn(operating, runs, hours, [seed], metered=False)

    def at(site: Site) -> Waiting:
        service = trials.at(site).service
        return Waiting(
            service.share("turned_away"), service.share("waited"), service.mean("wait_h")
        )

    return at
