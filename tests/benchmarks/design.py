"""`design` beside a full grid on our own simulator, and that grid's estimated time in SimPy."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import peak_mb, table

import chargerisk as cr
from chargerisk.book import acn
from chargerisk.operations.questions.design.brief import Brief
from chargerisk.operations.questions.design.judging import Judge
from chargerisk.operations.questions.design.search import STAGES

SITES = Path(__file__).parents[1] / "data" / "design"
# The grid has the 15 numbers of spots and the 100 supplies around the answer, in steps of 1 kW.
SPOTS, SUPPLIES, PRICES = 15, 100, 60


def timed(job):
    start = time.perf_counter()
    return job(), time.perf_counter() - start


def simpy_seconds_per_car():
    """SimPy's time for a site that fills. It neither shares power nor bills, so this is low."""
    import peers

    site = cr.example("levels-as-run")
    times = [timed(lambda: peers.simpy_run(site, 0, spots=50, hours=720))[1] for _ in range(3)]
    return min(times) / (720 * site.arrivals.per_hour)


def row(name, scenario, simpy_s):
    found, seconds = timed(lambda: cr.design(scenario))
    best, brief = found.scenario, Brief.of(scenario)
    judge = Judge(brief, STAGES[-1].work, [0, 2, 5])
    cars = judge(best.site, best.tariff).measured.service.arrivals
    near = [replace(best.site, power_kw=best.site.power_kw + kw) for kw in range(1, 6)]
    each_s = np.mean([timed(lambda site=site: judge(site, best.tariff))[1] for site in near])
    points = (
        SPOTS ** len(brief.built)
        * SUPPLIES
        * len(brief.rules)
        * (PRICES if brief.goals.prices else 1)
    )
    grids = (f"{points * s / 60:,.0f} min" for s in (each_s, cars * simpy_s))
    memory = peak_mb(lambda: cr.design(scenario))
    return [name, f"{seconds:.1f} s", f"{memory:.0f} MB", f"{points:,}", *grids]


def main():
    sites = {f"`{path.stem}`": cr.load_scenario(path) for path in sorted(SITES.glob("*.toml"))}
    sites["`supermarket`, two kinds of charger"] = cr.example("supermarket")
    sites["`depot`, with cheap hours"] = cr.example("depot")
    small = sites["`least-cost`"]
    sites["The same as `least-cost`, arrivals × 10"] = replace(
        small, arrivals=replace(small.arrivals, growth=10)
    )
    jpl = cr.fit(acn.logs("jpl"), charger_kw=6.6).scenario
    sites["JPL's log, three rules"] = replace(jpl, design_search=cr.DesignSearch(8500, 300))
    simpy_s = simpy_seconds_per_car()
    table(
        ["Site", "`design`", "Peak memory", "Grid points", "Grid, ours", "Grid, SimPy"],
        [row(name, scenario, simpy_s) for name, scenario in sites.items()],
    )
