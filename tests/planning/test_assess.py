from dataclasses import replace

import pytest
from support import EXPECTED

import chargerisk as cr


@pytest.mark.parametrize("name", EXPECTED)
def test_the_reference_scenarios(name):
    found, want = cr.assess(cr.example(name)).to_dict(), EXPECTED[name]
    assert found["spots"]["needed"] == want["spots"]["needed"]
    assert found["spots"]["mean"] == pytest.approx(want["spots"]["mean"], rel=1e-4)
    assert found["power"]["mean_kw"] == pytest.approx(want["power"]["mean_kw"], rel=1e-6)
    for method in "exact", "paper":
        needed = want["power"]["needed_kw"][method]
        assert found["power"]["needed_kw"][method] == pytest.approx(needed, rel=1e-4)
        for what in "spots", "power":
            risk = want[what]["risk"][method]
            assert found[what]["risk"][method] == pytest.approx(risk, rel=1e-3)


@pytest.mark.parametrize("name", EXPECTED)
def test_only_the_counterexamples_warn_of_the_papers_bound(name):
    warned = any("understates" in warning for warning in cr.assess(cr.example(name)).warnings)
    assert warned == name.startswith("counterexample")


def test_the_warning_needs_no_site():
    result = cr.assess(replace(cr.example("counterexample-levels"), site=cr.Site()))
    assert result.power_risk is None and "understates" in result.warnings[0]


def test_what_each_valid_bound_asks_for():
    needed = cr.assess(cr.example("levels-as-run")).to_dict()["power"]["needed_kw"]
    assert [round(needed[name]) for name in ("bernstein", "chernoff")] == [1612, 1591]


def test_growth_multiplies_the_arrivals():
    site = cr.example("levels-as-run")
    grown, busier = (replace(site, arrivals=a) for a in (cr.Arrivals(20, 1.5), cr.Arrivals(30)))
    assert cr.assess(grown).to_dict() == cr.assess(busier).to_dict()
