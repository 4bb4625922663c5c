"""Small random sites of every kind, for tests of the advice."""

from dataclasses import replace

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


def mixed_site(seed, is_plain=False):
    """A small site with two or three kinds. Erlang's formula is exact for a plain one."""
    rng = np.random.default_rng([seed, 30])

    def pick(*options):
        return options[rng.integers(len(options))]

    rates = pick([7, 50], [11, 150], [22, 100], [7, 22, 150], [11, 50, 150])
    prices = 0.3 + np.cumsum(rng.uniform(0.03, 0.15, len(rates))).round(2)
    drivers = cr.Drivers(
        cr.Uniform(5, pick(25, 45)), cr.Uniform(0, pick(8, 20)), cr.Uniform(0.5, pick(2, 5)), 0.3
    )
    counts = [pick(2, 5), *(pick(0, 1, 2) for _ in rates[1:])]
    kinds = [{"rate_kw": kw, "spots": n} for kw, n in zip(rates, counts, strict=True)]
    costs = [pick(300, 700, 1500) * kw for kw in rates]
    order = rng.permutation(len(rates))
    goals = cr.DesignSearch(
        [costs[n] for n in order], 0, sharing=["none"], most_turned_away=pick(None, None, 0.05)
    )
    scenario = cr.Scenario(
        cr.Arrivals(pick(0.5, 1.5, 4)),
        drivers,
        cr.ServiceLevels(rates, prices, pick(0, 1)),
        cr.Site(chargers=[kinds[n] for n in order], energy_cost_per_kwh=0.2),
        elsewhere=pick(None, *[cr.Elsewhere(0.55, 0.3, rate_kw=100)] * 2),
        design_search=goals,
    )
    if is_plain:
        return scenario
    queue = pick(0, 0, 3)
    site = replace(
        scenario.site,
        power_kw=pick(None, *[float(np.dot(rates, counts) * rng.uniform(0.5, 1) // 1 + 30)] * 3),
        demand_charge_per_kw=pick(None, 15),
        queue_places=queue,
        max_wait_h=0.25 if queue else None,
        sharing=pick("none", "equal", "first-come"),
        leave=pick("on-time", "when-charged", "at-desired-stay"),
        other_load_kw=pick(0, list(rng.uniform(0, 20, 24).round())),
        energy_cost_per_kwh=pick(None, 0.2, 0.2, [0.1] * 7 + [0.25] * 17),
        when_full=pick("leave", "next-best"),
    )
    shape = pick(np.ones(1), 1 + np.sin(np.arange(24) * np.pi / 12))
    peak = [{"hours": [17, 18], "prices_per_kwh": prices + 0.1}]
    return replace(
        scenario,
        arrivals=cr.Arrivals(shape * scenario.arrivals.per_hour, daily_cv=pick(0, 0.2)),
        drivers=replace(drivers, charge_curve=pick([1], [1, 0.6])),
        tariff=pick(
            *[scenario.tariff] * 2,
            cr.HourlyTariff(scenario.tariff, peak),
            cr.Deadlines(0.02, 0.35, 3, rates[-1]),
        ),
        site=site,
        design_search=pick(None, *[cr.DesignSearch(goals.spot_cost, 300)] * 2),
    )


def billed_site(seed):
    """A small site whose cars stand for hours, under a rate that may reward waiting."""
    rng = np.random.default_rng([seed, 31])

    def pick(*options):
        return options[rng.integers(len(options))]

    cars, first, stay_h = pick(2, 8, 30), *pick((17, 13), (18, cr.Uniform(9, 14)), (7, 9))
    day = np.isin(range(24), range(first, first + pick(2, 4))) * 1.0
    week = np.concatenate([day] * 5 + [day * pick(1, 1, 0)] * 2) * cars / day.sum()
    arrivals = cr.Arrivals(week if week[-24:].sum() == 0 else week[:24], turnout=pick(1, 0.7, 0))
    dear = {"hours": list(pick(range(16, 21), range(7, 23), range(8, 12)))}
    dear |= pick({}, {"days": "weekdays"}) | pick({}, {}, {"months": [6, 7, 8, 9]})
    energy = pick([], *[[dear | {"per_kwh": pick(0.16, 0.3, 0.45)}]] * 3)
    demand = [pick({"per_kw": 4}, {"per_kw": 14, "ratchet": 0.8}, {"per_kw_year": 110})]
    demand += pick([], [dear | {"per_kw": 20}]) if energy else [dear | {"per_kw": 20}]
    is_built = pick(True, False)
    site = cr.Site(
        spots=cars + 2 if is_built else None,
        power_kw=25 + cars * pick(3, 11) if is_built else None,
        leave=pick("on-time", "when-charged", "at-desired-stay"),
        other_load_kw=pick(0, [5] * 7 + [20] * 12 + [5] * 5),
        energy_cost_per_kwh=0.12,
        utility=cr.Utility(energy, demand, pick(None, 80)),
    )
    drivers = cr.Drivers(cr.Uniform(5, pick(25, 55)), 0, stay_h)
    goals = cr.DesignSearch(2500, pick(100, 500), cheap_hours=True)
    tariff = cr.ServiceLevels([pick(7, 11)], [pick(0, 0.45)])
    return cr.Scenario(arrivals, drivers, tariff, site, design_search=goals)
