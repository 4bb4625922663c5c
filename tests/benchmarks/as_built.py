"""The site as it is run: a replay beside ACN-Sim, and a site that fills beside SimPy."""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
from measure import COMMAND, ms, process, ratio, side_by_side, table

import chargerisk as cr
from chargerisk.book import acn
from chargerisk.files.bundled import example_path
from chargerisk.operations.model.sessions import Sessions
from chargerisk.operations.questions.views.as_built import simulate_as_built

FULL = replace(cr.example("levels-as-run"), site=cr.Site(50, 1400))
SUPPLY_KW, DAYS, RUNS = 75, 7, 100


def replay_row():
    import acn_sim

    jpl = cr.fit(acn.logs("jpl"), charger_kw=acn_sim.CHARGER_KW).scenario
    jpl = replace(jpl, site=cr.Site(None, SUPPLY_KW, sharing="first-come"))
    log = jpl.drivers
    day = (log.arrival - np.datetime64("2019-10-07")) / np.timedelta64(1, "D")
    columns = log.arrival, log.parked_h, log.charging_h, log.energy_kwh
    week = Sessions(*(column[(day >= 0) & (day < DAYS)] for column in columns))
    ours = cr.replay(replace(jpl, drivers=week)).energy_delivered
    assert abs(acn_sim.energy_delivered(week, SUPPLY_KW) - ours) < 0.005, "ACN-Sim disagrees"
    whole = cr.replay(jpl)
    ours, theirs = side_by_side(
        lambda: cr.replay(jpl), lambda: acn_sim.energy_delivered(week, SUPPLY_KW), rounds=5
    )
    days = (whole.last_day - whole.first_day).days + 1
    return "Replay a day at JPL", ours / days, "ACN-Sim", theirs / DAYS


def filling_rows():
    import peers

    exact = cr.assess(FULL).finite.power_mean_kw
    seen = [peers.simpy_run(FULL, seed, spots=50)[1].mean() for seed in range(40)]
    assert abs(np.mean(seen) - exact) < 4 * np.std(seen) / np.sqrt(40), "SimPy disagrees"
    study = cr.simulate(FULL, runs=RUNS, hours=720).as_built.study
    simpy, built, both = side_by_side(
        lambda: peers.simpy_run(FULL, 0, spots=50, hours=720),
        lambda: simulate_as_built(study),
        lambda: cr.simulate(FULL, runs=RUNS, hours=720, finite=True),
    )
    kinds = [{"rate_kw": 25, "spots": 30}, {"rate_kw": 45, "spots": 20}]
    mixed = (cr.Site(None, 1400, chargers=kinds, when_full=rule) for rule in ("leave", "next-best"))
    studies = [
        cr.simulate(replace(FULL, site=each), runs=RUNS, hours=720).as_built.study for each in mixed
    ]
    leave, next_best = side_by_side(*(partial(simulate_as_built, each) for each in studies))
    return [
        ("A month at a site that fills, as built", built / RUNS, "SimPy", simpy),
        ("The same with `finite=True`", both / RUNS, "SimPy", simpy),
        ("As built, with two kinds of charger", leave / RUNS, "SimPy, one kind", simpy),
        ("The same with the next best choice", next_best / RUNS, "SimPy, one kind", simpy),
    ]


def main():
    rows = [replay_row(), *filling_rows()]
    table(
        ["Work", "Ours", "Peer", "Its time", "Ours is"],
        [[w, ms(a), p, ms(b), ratio(a, b)] for w, a, p, b in rows],
    )
    week, path = cr.example("workplace"), example_path("workplace")
    jobs = {
        "`workplace`: demand alone, in Python": lambda: cr.assess(week).power_needed_kw,
        "`workplace`: the whole `assess` command": lambda: process(COMMAND, "assess", path),
        "The same with `--json`, which tries every rule": lambda: process(
            COMMAND, "assess", path, "--json"
        ),
        "For scale: importing NumPy, `scipy.special` and Numba": lambda: process(
            sys.executable, "-c", "import numpy, scipy.special, numba"
        ),
        "Optimise `optimize-levels`": lambda: cr.optimize(cr.example("optimize-levels")),
    }
    times = side_by_side(*jobs.values(), rounds=5)
    table(["Work", "Time"], [[name, ms(time)] for name, time in zip(jobs, times, strict=True)])
