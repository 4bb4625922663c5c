"""The explorer's mathematics, in JavaScript, against the library's."""

import os

import numpy as np
import pytest

import chargerisk as cr
from chargerisk.book import explorer

SITES = int(os.environ.get("EXPLORER_SITES", 200))
SOLVE = """entries => {
  const { site, faults } = readSite(entries);
  if (!site) return faults;
  const { shares, paidPerKwh, spots, power } = answerFor(site);
  const verdicts = [spots.exact, spots.paper, power.exact, power.paper];
  const [needed, chances] = ["needed", "chance"].map((key) => verdicts.map((each) => each[key]));
  return { shares, paidPerKwh, needed, chances, file: scenarioFile(site) };
}"""


@pytest.fixture(scope="module")
def solve(browser):
    page = browser.new_page()
    page.add_script_tag(content=explorer.script("stays bounds laws answer settings files"))
    yield lambda site, risk: page.evaluate(SOLVE, explorer.entries(site, risk))
    page.close()


def random_range(rng, high, may_be_zero=True):
    """Ranges from zero, narrow ones and constants are all common."""
    high = round(high * rng.uniform(0.1, 1), 1)
    kind = rng.integers(8)
    if kind < 2:
        return 0 if kind and may_be_zero else high
    return cr.Uniform(0 if kind < 5 else round(high * rng.uniform(0, 0.95), 2), high)


def random_site(rng):
    ranges = random_range(rng, 120, False), random_range(rng, 40), random_range(rng, 10)
    if rng.random() < 0.5:
        surge, fastest = float(f"{10 ** rng.uniform(-3, 1):.2g}"), rng.choice([7.4, 22, 50, 350])
        tariff = cr.Deadlines(surge, 0.25, round(rng.uniform(0, 8), 1), fastest)
    else:
        count = rng.choice([1, 2, 3, 4, 6, 12])
        scale = rng.choice([1, 10, 10, 10_000])  # the finest rates fit no grid
        rates = np.sort(rng.choice(np.arange(3 * scale, 150 * scale), count, replace=False)) / scale
        prices = (0.1 + np.cumsum(0.002 + rng.exponential(0.05, count))).round(3)
        tariff = cr.ServiceLevels(rates, prices, rng.choice([0, 0.5, 2, 10]))
    arrivals = float(f"{10 ** rng.uniform(-1.3, 2.8):.3g}")
    return cr.Scenario(cr.Arrivals(arrivals), cr.Drivers(*ranges), tariff)


@pytest.mark.parametrize("seed", range(SITES))
def test_the_page_agrees_with_the_library(solve, tmp_path, seed):
    rng = np.random.default_rng(seed)
    site, risk = random_site(rng), rng.choice([1e-4, 0.001, 0.01, 0.01, 0.05, 0.3])
    found = solve(site, risk)
    # The library reads the site from the file that the page would save.
    (tmp_path / "site.toml").write_text(found["file"], encoding="utf-8")
    saved = cr.load_scenario(tmp_path / "site.toml")
    assert (saved.drivers, saved.tariff) == (site.drivers, site.tariff)
    result = cr.assess(saved, risk)
    spots, power, stays = result.spots, result.power, result.stays
    assert found["needed"][:2] == pytest.approx([spots.needed.exact, spots.needed.paper], abs=1)
    kw = [power.needed_kw.exact, power.needed_kw.paper]
    assert found["needed"][2:] == pytest.approx(kw, rel=0.005)
    shares = [] if stays.level_shares is None else stays.level_shares
    assert found["shares"] == pytest.approx(shares, abs=0.002)
    assert found["paidPerKwh"] == pytest.approx(stays.revenue_per_kwh, rel=0.002)
    assert found["chances"][:2] == pytest.approx([spots.risk.exact, spots.risk.paper], rel=0.02)
    ends = result.power_law.tail(saved.site.power_kw * np.array([1.005, 0.995]))
    assert 0.99 * ends[0] - 1e-9 <= found["chances"][2] <= 1.01 * ends[1] + 1e-9


@pytest.mark.parametrize("name", ["levels-as-run", "deadline-as-run", "counterexample-levels"])
def test_the_papers_sites_agree_much_more_closely(solve, name):
    found, result = solve(cr.example(name), 0.01), cr.assess(cr.example(name))
    spots, kw = result.spots.needed, result.power.needed_kw
    expected = [spots.exact, spots.paper, kw.exact, kw.paper]
    assert found["needed"] == pytest.approx(expected, rel=2e-4)


def test_a_tie_goes_to_the_slower_level_and_the_largest_site_is_right(solve):
    tied = cr.Scenario(cr.Arrivals(5), cr.Drivers(30, 2), cr.ServiceLevels([10, 20], [0.2, 0.3]))
    assert solve(tied, 0.01)["shares"] == [1, 0]
    site = cr.example("deadline-as-run")
    huge = cr.Scenario(cr.Arrivals(5000), site.drivers, site.tariff, site.site)
    result = cr.assess(huge)
    expected = [result.spots_needed, result.power_needed_kw]
    assert solve(huge, 0.01)["needed"][::2] == pytest.approx(expected, abs=1, rel=1e-4 / 2)
