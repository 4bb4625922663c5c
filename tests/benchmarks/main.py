"""`make bench`: chargerisk beside its peers, on one core, once their answers agree."""

import os
import platform
import sys
from dataclasses import replace
from functools import cache, partial

import as_built
import big_logs
import design
import numpy as np
from measure import COMMAND, ms, peak_mb, process, ratio, side_by_side, table

import chargerisk as cr
from chargerisk.files.bundled import example_path
from chargerisk.operations.model.sessions import Sessions

SITE = cr.example("levels-as-run")
RUNS, COMMAND_RUNS = 200, 5000


def check_agreement(peers):
    exact, ours = cr.assess(SITE), cr.simulate(SITE, runs=RUNS)
    truth = np.array([exact.spots_law.mean, exact.power_law.mean_kw, exact.power_risk])
    for estimate, value in zip(
        [ours.spots.mean(), ours.power.mean(), ours.power.tail(1400)], truth, strict=True
    ):
        assert abs(estimate.value - value) < estimate.high - estimate.low, "our simulator disagrees"
    for run in peers.simpy_run, peers.ciw_run:
        paths = (run(SITE, seed) for seed in range(40))
        seen = np.array([(cars.mean(), kw.mean(), (kw > 1400.001).mean()) for cars, kw in paths])
        error = np.abs(seen.mean(axis=0) - truth) / (seen.std(axis=0, ddof=1) / np.sqrt(len(seen)))
        assert (error < 4).all(), f"{run.__name__} disagrees"
    assert peers.aggregate_quantile(exact.stays, 20) == exact.power_needed_kw, "aggregate disagrees"
    print("All four agree on the answers.\n")


def against_peers():
    import peers

    check_agreement(peers)
    stays, deadlines = SITE.stays(), cr.example("deadline-as-run")
    simpy, ciw, aggregate, simulate, law, assess, assess_deadlines = side_by_side(
        lambda: peers.simpy_run(SITE, 0),
        lambda: peers.ciw_run(SITE, 0),
        lambda: peers.aggregate_quantile(stays, 20),
        lambda: cr.simulate(SITE, runs=RUNS),
        lambda: cr.PowerLaw.of(stays, 20).quantile(0.01),
        lambda: cr.assess(cr.example("levels-as-run")),
        lambda: cr.assess(deadlines),
        rounds=25,
    )
    imports, command = side_by_side(
        lambda: process(sys.executable, "-c", "import numpy, scipy.special"),
        lambda: process(COMMAND, "assess", example_path("levels-as-run")),
    )
    flags = f"--runs {COMMAND_RUNS} --hours 100".split()
    many_simpy, many = side_by_side(
        lambda: [peers.simpy_run(SITE, seed) for seed in range(100)],
        lambda: process(COMMAND, "simulate", example_path("levels-as-run"), *flags),
        rounds=3,
    )
    rows = [
        ("Simulate 100 h", simulate / RUNS, "SimPy", simpy),
        ("Simulate 100 h", simulate / RUNS, "Ciw", ciw),
        ("The same in `chargerisk simulate`", many / COMMAND_RUNS, "SimPy", many_simpy / 100),
        ("Power distribution and its 99% point", law, "aggregate", aggregate),
        ("File to full assessment", assess, "one SimPy run", simpy),
        ("The same, for deadlines", assess_deadlines, "one SimPy run", simpy),
        (
            "`chargerisk assess`, whole process",
            command,
            "importing NumPy and `scipy.special`",
            imports,
        ),
    ]
    table(
        ["Work", "Ours", "Peer", "Its time", "Ours is"],
        [[w, ms(a), p, ms(b), ratio(a, b)] for w, a, p, b in rows],
    )


@cache
def logged_year(factor):
    """A year's log of an office with 8 cars a day, times the factor."""
    rng, cars = np.random.default_rng(0), 8 * factor * 365
    seconds = 3600 * (24 * rng.integers(365, size=cars) + rng.normal(9, 1.5, cars))
    arrival = np.datetime64("2023-01-02") + np.sort(seconds).astype("m8[s]")
    stay, charging = rng.uniform(5, 9, cars), rng.uniform(1, 4, cars)
    log = Sessions(arrival, stay, charging, 7 * charging)
    return cr.Scenario(cr.Arrivals(cars / 365 / 24), log)


def scaling():
    def busier(factor):
        return replace(
            SITE, arrivals=cr.Arrivals(20 * factor), site=cr.Site(55 * factor, 1400 * factor)
        )

    def longer_menu(factor):
        rates = np.linspace(15, 45, 4 * factor)
        return replace(SITE, tariff=cr.ServiceLevels(rates, 0.17 + 0.002 * rates, 2))

    def as_run(site, runs, **changes):
        site = replace(site, site=replace(site.site, **changes))
        return cr.simulate(site, runs=runs, hours=720).as_built

    jobs = {
        "Replay and its least supplies, more cars": lambda k: cr.replay(
            logged_year(k)
        ).least_supplies(),
        "Assess, more arrivals": lambda k: cr.assess(busier(k)),
        "Assess, more levels": lambda k: cr.assess(longer_menu(k)),
        "Simulate, more arrivals": lambda k: cr.simulate(busier(k), runs=100),
        "Simulate, more runs": lambda k: cr.simulate(SITE, runs=100 * k),
        "Simulate, more levels": lambda k: cr.simulate(longer_menu(k), runs=100),
        "As built, more arrivals": lambda k: as_run(busier(k), 4),
        "As built and shared, more runs": lambda k: as_run(SITE, 4 * k, sharing="equal"),
    }
    rows = []
    for name, job in jobs.items():
        sizes = [partial(job, factor) for factor in (1, 10, 100)]
        times = side_by_side(*sizes, rounds=2)
        rows.append(
            [
                name,
                *(f"{ms(t)}, {peak_mb(size):.1f} MB" for t, size in zip(times, sizes, strict=True)),
            ]
        )
    table(["Time, peak memory", "× 1", "× 10", "× 100"], rows)


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    print(f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}\n")
    # First, while this process is small: a child's peak memory starts from its parent's.
    big_logs.main()
    against_peers()
    as_built.main()
    design.main()
    scaling()
