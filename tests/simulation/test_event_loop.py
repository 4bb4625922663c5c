from dataclasses import replace

import ciw
import numpy as np
import pytest
from plain_site import plain_run

import chargerisk as cr
from chargerisk.operations.engine.measure import measure
from chargerisk.operations.engine.simulator.calendar import Calendar
from chargerisk.operations.engine.simulator.runner import OtherChoices, Requests, run_site
from chargerisk.operations.engine.simulator.service import Amounts
from chargerisk.operations.model.site import SHARING_RULES
from chargerisk.operations.model.supply import Supply

DAYS = 3


def random_case(seed, sharing):
    """Odd seeds put every time on the quarter-hour, so that ties abound."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 120)
    arrival, stay = np.sort(rng.uniform(0, 40, count)), rng.exponential(3, count)
    charging = stay * rng.choice([0, 0.25, 0.5, 1], count, p=[0.1, 0.3, 0.3, 0.3])
    rate = rng.choice([4.0, 8.0, 24.0], count) if seed % 3 else rng.uniform(1, 30, count)
    if seed % 2:
        arrival, stay, charging = (np.floor(4 * each) / 4 for each in (arrival, stay, charging))
    spots = rng.choice([None, 1, 3, 8])
    site = cr.Site(
        spots,
        float(rng.choice([12, 32, 70])),
        queue_places=rng.choice([0, 2, 50]) if spots else 0,
        max_wait_h=rng.choice([None, 0, 0.5, 3]),
        sharing=sharing,
        leave=rng.choice(["on-time", "when-charged"]),
        other_load_kw=[0, 5, rng.uniform(-10, 20, 24), rng.uniform(0, 15, 168)][rng.integers(4)],
    )
    costed = replace(site, energy_cost_per_kwh=rng.uniform(-0.1, 0.5, 24))
    curve = [(1,), (1, 1, 0.8, 0.5), (0.4, 1, 0.7)][seed % 5 % 3]
    return Requests(arrival, rate * charging, rate, stay, curve), costed


def mixed_case(seed, sharing):
    """Three kinds of charger, one of which may have no spots, and random other choices."""
    requests, site = random_case(seed, sharing)
    rng, count = np.random.default_rng([seed, 1]), len(requests.arrival_h)
    kinds = [
        {"rate_kw": kw, "spots": rng.integers(low, 4)} for kw, low in ((9, 1), (4, 0), (30, 1))
    ]
    kind = rng.integers(3, size=count)
    order = np.array([rng.permutation([k for k in range(3) if k != own]) for own in kind])
    order[np.arange(2) >= rng.integers(3, size=(count, 1))] = -1
    rate = rng.choice([4.0, 8.0, 24.0], (count, 3))
    stay = np.maximum(requests.energy_kwh[:, None] / rate, requests.stay_h[:, None])
    others = OtherChoices(order.astype(np.int8), rate, stay, rate)
    rules = {"when_full": ["leave", "next-best"][seed // 2 % 2], "queue_places": seed % 3 * 2}
    site = replace(site, spots=None, chargers=kinds, **rules)
    return requests._replace(kind=kind.astype(np.int8), others=others), site


@pytest.mark.parametrize("sharing", ["none", *SHARING_RULES[:3]])
@pytest.mark.parametrize("seed", range(12))
def test_several_kinds_match_plain_python(seed, sharing):
    assert_matches_plain_python(*mixed_case(seed, sharing))


def crowded_case(seed, sharing, leave, count):
    """Most of the cars charge at once. The other load ends the shortage, and later takes it all."""
    rng = np.random.default_rng(seed)
    arrival, stay = np.sort(rng.uniform(0, 3, count)), rng.uniform(2, 9, count)
    charging = stay * rng.choice([0.5, 0.75, 1], count)
    rate = rng.choice([4.0, 8.0, 24.0], count) if seed % 3 else rng.uniform(1, 30, count)
    if seed % 2:
        arrival, stay, charging = (np.floor(4 * each) / 4 for each in (arrival, stay, charging))
    spare = np.resize([4, 2, 6, 30, 8, 0, 1, 5], 24)
    site = cr.Site(
        [None, 3 * count // 4][seed // 2 % 2],
        30.0 * count,
        queue_places=[0, count // 8][seed // 2 % 2],
        sharing=sharing,
        leave=leave,
        other_load_kw=(30.0 - spare) * count,
        energy_cost_per_kwh=rng.uniform(-0.1, 0.5, 24),
    )
    # No rate repeats, because plain Python would rank the cars again between two equal parts.
    curve = [(1,), (1, 0.8, 0.5), (0.4, 1, 0.7)][seed % 5 % 3]
    return Requests(arrival, rate * charging, rate, stay, curve), site


def assert_matches_plain_python(requests, site):
    run = run_site(requests, site, 24 * DAYS)
    cars, load = plain_run(requests, site, 24 * DAYS)
    served = [car for car in cars if car.plugged is not None]
    assert np.flatnonzero(~np.isnan(run.plugged_h)).tolist() == [car.number for car in served]
    ours = np.column_stack([run.plugged_h, run.leaves_h, run.missing_kwh])[~np.isnan(run.plugged_h)]
    assert ours == pytest.approx(
        np.array([[c.plugged, c.left, c.missing] for c in served]), abs=1e-6
    )

    start, end, drawn, other = np.array(load).T
    metered, total = (start < 24 * DAYS) & (end - start > 1e-9), drawn + other
    assert run.meter.highest_kw() == pytest.approx(total[metered].max())
    over = (end - start)[metered & (total > site.power_kw + 1e-3)].sum()
    assert run.meter.hours_over_supply(24 * DAYS) == pytest.approx(over, abs=1e-6)
    energy = np.interp(
        np.arange(96 * DAYS + 1) / 4, np.r_[0, end], np.r_[0, (total * (end - start)).cumsum()]
    )
    price = np.take(site.energy_cost_per_kwh, (start + 1e-9).astype(int) % 24)
    assert DAYS * measure([run], Calendar.of_run(24 * DAYS)).bill.energy_cost == pytest.approx(
        (drawn * price * (end - start))[metered].sum(), abs=1e-6
    )
    peaks = 4 * np.diff(energy).reshape(DAYS, 96).max(axis=1)
    assert run.meter.daily_peaks_kw == pytest.approx(np.maximum(peaks, 0), abs=1e-6)


@pytest.mark.parametrize("sharing", ["none", *SHARING_RULES[:3]])
@pytest.mark.parametrize("seed", range(40))
def test_every_car_and_the_meter_match_plain_python(seed, sharing):
    assert_matches_plain_python(*random_case(seed, sharing))


@pytest.mark.parametrize("sharing", SHARING_RULES[:3])
@pytest.mark.parametrize("seed", range(12))
def test_a_limit_on_charging_matches_plain_python(seed, sharing):
    requests, site = random_case(seed, sharing)
    limits = np.random.default_rng(seed).choice([0, 6, 20, 90], [24, 168][seed // 2 % 2])
    assert_matches_plain_python(requests, replace(site, charging_limit_kw=limits))


@pytest.mark.parametrize("sharing", ["none", *SHARING_RULES[:3]])
@pytest.mark.parametrize("seed", range(12))
def test_cars_that_wait_for_a_timer_match_plain_python(seed, sharing):
    requests, site = random_case(seed, sharing)
    idle_h = requests.stay_h - requests.energy_kwh / requests.rate_kw
    delay_h = idle_h * np.random.default_rng(seed).choice([0, 0.5, 1], len(idle_h))
    assert_matches_plain_python(requests._replace(delay_h=delay_h), site)


CROWDS = [40, pytest.param(300, marks=pytest.mark.slow)]


@pytest.mark.parametrize("count", CROWDS)
@pytest.mark.parametrize("leave", ["on-time", "when-charged"])
@pytest.mark.parametrize("sharing", SHARING_RULES[:3])
@pytest.mark.parametrize("seed", range(4))
def test_a_crowded_site_matches_plain_python(seed, sharing, leave, count):
    assert_matches_plain_python(*crowded_case(seed, sharing, leave, count))


@pytest.mark.parametrize("count", CROWDS)
@pytest.mark.parametrize("leave", ["on-time", "when-charged"])
@pytest.mark.parametrize("seed", [0, 1, 4, 5])
def test_least_laxity_matches_plain_python_if_both_rank_at_the_same_moments(seed, leave, count):
    """Plain Python also ranks when an idle car leaves, so a car that wants nothing comes then."""
    requests, site = crowded_case(seed, "least-laxity", leave, count)
    nothing = np.zeros(count)
    callers = [requests.arrival_h + requests.stay_h, nothing, nothing + 1, nothing]
    columns = np.hstack([requests[:4], callers])
    in_order = columns[:, columns[0].argsort(kind="stable")]
    assert_matches_plain_python(Requests(*in_order, requests.curve), site)


@pytest.mark.parametrize("sharing", SHARING_RULES)
def test_a_crowd_that_leaves_at_the_desired_stay_is_run_as_one_that_leaves_on_time(sharing):
    """The two differ only in the stays, which are settled before the site is run."""
    on_time, desired = (
        run_site(*crowded_case(3, sharing, leave, 300)) for leave in ("on-time", "at-desired-stay")
    )
    assert on_time.missing_kwh.sum() > 1000
    np.testing.assert_array_equal(desired[1:4], on_time[1:4])


def test_equal_shares_end_even_when_the_clock_is_too_coarse_for_the_last_of_the_energy():
    requests = Requests(*np.array([[1e8, 1e8], [1, 2], [7, 7], [0, 0]], float))
    run = run_site(requests, cr.Site(None, 6, sharing="equal", leave="when-charged"))
    assert run.leaves_h - 1e8 == pytest.approx([1 / 3, 1 / 2], abs=1e-7)


def test_least_laxity_matches_plain_python_in_the_mean():
    """The two rank the cars at slightly different moments, so single cars differ."""
    lost = np.zeros(2)
    for seed in range(12):
        requests, site = random_case(seed, "least-laxity")
        site = replace(site, leave="on-time")
        cars, _ = plain_run(requests, site, 0)
        theirs = sum(car.missing for car in cars if car.plugged is not None)
        lost += Amounts.of(run_site(requests, site), Calendar.of_run(1e5)).missing_kwh, theirs
    assert lost[0] == pytest.approx(lost[1], rel=1e-3) and lost[0] > 1000


def test_least_laxity_serves_the_car_with_less_time_to_spare():
    # The first leaves sooner, but needs only an hour. The second needs all of its four.
    requests = Requests(*np.array([[0, 0], [10, 40], [10, 10], [3, 4]], float))
    missing = {
        rule: run_site(requests, cr.Site(None, 10, sharing=rule)).missing_kwh
        for rule in ("earliest-departure", "least-laxity")
    }
    assert missing["earliest-departure"] == pytest.approx([0, 10])
    assert missing["least-laxity"] == pytest.approx([5, 5], abs=10 * 5 / 60)


@pytest.mark.parametrize("sharing", SHARING_RULES)
@pytest.mark.parametrize("seed", range(40, 65))
def test_no_limit_is_passed_and_no_energy_appears(seed, sharing):
    requests, site = random_case(seed, sharing)
    run = run_site(requests, site, 24 * DAYS)
    served = ~np.isnan(run.plugged_h)
    came, energy, rate, stay = (column[served] for column in requests[:4])
    plugged, left, missing = run.plugged_h[served], run.leaves_h[served], run.missing_kwh[served]
    assert run.meter.highest_kw() <= max(site.power_kw, Supply(site).other_kw.max()) + 1e-9
    assert (missing >= 0).all() and (missing <= energy + 1e-9).all()
    assert (energy - missing <= rate * (left - plugged) + 1e-6).all()
    assert (np.diff(plugged) >= -1e-9).all() and (left >= plugged + stay - 1e-9).all()
    assert (plugged - came <= (np.inf if site.max_wait_h is None else site.max_wait_h + 1e-9)).all()
    moments = np.r_[came, plugged][:, None] + 1e-7
    assert ((plugged < moments) & (moments < left)).sum(axis=1).max() <= (site.spots or np.inf)
    assert ((came < moments) & (moments < plugged)).sum(axis=1).max() <= site.queue_places
    assert not missing.any() if site.leave == "when-charged" else (left == plugged + stay).all()


@pytest.mark.parametrize("sharing", SHARING_RULES)
def test_the_energy_delivered_is_the_energy_metered(sharing):
    """One quarter-hour a day has any load, so each day's peak is all of its energy."""
    rng = np.random.default_rng(0)
    arrival = np.sort(24 * rng.integers(50, size=400) + 8 + rng.uniform(0, 0.1, 400))
    rate, stay = rng.uniform(5, 50, 400), rng.uniform(0.05, 0.15, 400)
    requests = Requests(arrival, rate * stay * rng.random(400), rate, stay)
    run = run_site(requests, cr.Site(6, 60, sharing=sharing), 24 * 50)
    found = Amounts.of(run, Calendar.of_run(1e5))
    assert found.missing_kwh > 10 and found.served < 400
    assert run.meter.daily_peaks_kw.sum() / 4 == pytest.approx(found.served_kwh - found.missing_kwh)


@pytest.mark.parametrize(("places", "patience"), [(0, None), (3, None), (1000, None), (4, 0.6)])
def test_each_cars_wait_matches_ciw(places, patience):
    rng = np.random.default_rng(places)
    gaps, stay = rng.exponential(1 / 3.4, 1500), rng.lognormal(-0.2, 0.6, 1500)
    remaining = iter(gaps.tolist())

    # Ciw's own `Sequential` cannot be copied under Python 3.14.
    class OwnGaps(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return next(remaining, 1e9)

    class OwnStay(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return float(stay[ind.id_number - 1])

    reneging = (
        {"reneging_time_distributions": [ciw.dists.Deterministic(patience)]} if patience else {}
    )
    network = ciw.create_network(
        arrival_distributions=[OwnGaps()],
        service_distributions=[OwnStay()],
        number_of_servers=[4],
        queue_capacities=[places],
        **reneging,
    )
    peer = ciw.Simulation(network)
    peer.simulate_until_max_time(1e6)
    waits = np.full(1500, np.nan)
    for record in peer.get_all_records(only=["service"]):
        waits[record.id_number - 1] = record.waiting_time
    requests = Requests(gaps.cumsum(), 7 * stay, np.full(1500, 7.0), stay)
    run = run_site(requests, cr.Site(4, queue_places=places, max_wait_h=patience))
    assert run.plugged_h - requests.arrival_h == pytest.approx(waits, nan_ok=True)
