"""Small random sites of every kind, for tests of the advice."""

import numpy as np

import chargerisk as cr


def small_site(seed):
    """A site of one to about twenty cars, which may be too small, too large or not yet built."""
    rng = np.random.default_rng([seed, 29])

    def pick(*options):
        return options[rng.integers(len(options))]

    rate_kw = pick(7, 11, 22, 50, 150)
    stay_h = pick(0, 0.5) if rate_kw >= 50 else pick(cr.Uniform(1, 6), 1.5, 10)
    drivers = cr.Drivers(
        cr.Uniform(5, pick(20, 45)),
        cr.Uniform(0, 20),
        stay_h,
        charge_curve=pick([1], [1], [1, 0.6]),
    )
    price = pick(0, 0.35, 0.55, 0.55)
    tariff = cr.ServiceLevels([rate_kw], [price])
    if rng.random() < 0.2:
        tariff = cr.ServiceLevels([rate_kw / 2, rate_kw], [price, price + 0.1])
    cars, stays = pick(0.5, 2, 5, 15), tariff.stays(drivers)
    shape = pick(np.ones(1), 0.5 + 0.5 * np.sin(np.arange(24) * np.pi / 12))
    arrivals = cr.Arrivals(shape * cars / stays.mean_parked_h, daily_cv=pick(0, 0, 0.2))
    if stay_h == 10 and rng.random() < 0.5:
        arrivals = cr.Arrivals([0] * 17 + [np.ceil(cars)] * 2 + [0] * 5, turnout=1)
    spots = pick(None, *(max(round(cars * k), 1) for k in (0.8, 1.5, 2.5)))
    other = pick(0, 0, -rate_kw / 2, list((rng.uniform(0, 1, 24) * rate_kw).round()))
    supply_kw = round(np.max(other) + rate_kw * (1 + (spots or 1) * rng.uniform(0.1, 0.9)))
    queue = pick(0, 0, 3) if spots else 0
    site = cr.Site(
        spots=spots,
        power_kw=pick(None, *[supply_kw] * 5) if spots else None,
        demand_charge_per_kw=pick(None, 8, 25),
        queue_places=queue,
        max_wait_h=0.25 if queue else None,
        sharing=pick("none", "none", "equal", "first-come", "least-laxity") if spots else "none",
        leave=pick("on-time", "when-charged", "at-desired-stay"),
        other_load_kw=other,
        energy_cost_per_kwh=pick(None, 0.2, 0.2, [0.1] * 7 + [0.25] * 17),
    )
    goals = pick({}, {"spot_cost": 500 * rate_kw, "supply_cost_per_kw": 300})
    goals |= pick({}, {}, {}, {"most_turned_away": 0.05}, {"least_delivered": 0.95})
    rival = pick(None, None, cr.Elsewhere(0.6, 0.4, rate_kw=rate_kw))
    search = cr.DesignSearch(**goals) if goals else None
    return cr.Scenario(arrivals, drivers, tariff, site, elsewhere=rival, design_search=search)
