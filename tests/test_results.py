"""What every result offers a Python user."""

import pickle
from dataclasses import FrozenInstanceError, replace
from datetime import date

import pytest
from synthetic import write_log

import chargerisk as cr
from chargerisk.core.tally import Interval
from chargerisk.operations.engine.sampling import steady_state

KINDS = ["Assessment", "Simulation", "Fit", "Backtest", "Optimum", "Replay", "Design"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log.csv"
    write_log(path, days=28)
    fit, site = cr.fit(path), replace(cr.example("motorway-stop"), name="<b>$1 & $2")
    one_level = replace(cr.example("optimize-levels"), tariff=cr.ServiceLevels([30], [0.25]))
    tariff = cr.HourlyTariff(cr.ServiceLevels([50], [0.4]), [{"hours": [9], "prices_per_kwh": [1]}])
    goals = cr.DesignSearch(sharing="none", spots_range=[3, 3])
    by_hour = cr.Scenario(cr.Arrivals(0.5), cr.Drivers(20, 5), tariff, design_search=goals)
    found = [
        cr.assess(site),
        cr.simulate(site, runs=3, finite=True),
        fit,
        cr.backtest(fit.scenario),
        cr.optimize(one_level, 0.1),
        cr.replay(cr.fit(path, charger_kw=7).scenario),
        cr.design(by_hour),
    ]
    return dict(zip(KINDS, found, strict=True))


def same(printed, held):
    """Whether each JSON key is an attribute that holds the same figure."""
    if isinstance(printed, dict):
        for key, value in printed.items():
            if isinstance(held, dict):
                assert same(value, {str(k): each for k, each in held.items()}[key]), key
            else:
                assert same(value, getattr(held, key)), key
        return True
    if isinstance(held, Interval):
        return printed == held.value
    if isinstance(printed, list):
        return all(same(*pair) for pair in zip(printed, held, strict=True))
    return printed == (str(held) if isinstance(held, date) else held)


@pytest.mark.parametrize("kind", KINDS)
def test_every_figure_in_the_json_is_an_attribute(results, kind):
    assert type(results[kind]) is getattr(cr, kind)
    assert same(results[kind].to_dict(), results[kind])


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_is_frozen_and_its_json_is_a_copy(results, kind):
    result = results[kind]
    with pytest.raises(FrozenInstanceError):
        result.warnings = ()
    result.to_dict()["warnings"].append("added")
    assert "added" not in result.warnings
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize("kind", KINDS)
def test_the_repr_names_each_attribute_on_a_line(results, kind):
    title, *lines = repr(results[kind]).splitlines()
    assert title == kind and len(lines) < 100
    assert results[kind]._repr_html_().count("<tr>") == len(lines)
    for line in lines:
        eval(f"result.{line.split()[0]}", {"result": results[kind]})


def test_a_simulations_spots_and_power_are_still_tallies(results):
    found = pickle.loads(pickle.dumps(results["Simulation"]))
    assert isinstance(found.spots, cr.Tally) and isinstance(found.power, cr.Tally)
    assert found.spots.mean() == found.occupancy.mean
    assert found.spots.tail(found.spots.limit - 1) == found.spots.risk
    assert found.power.quantile(found.risk) == found.power.needed_kw
    assert not hasattr(found, "nothing_interval") and not hasattr(found, "name_interval")


def test_a_name_stays_text_in_a_notebook(results):
    assert "&lt;b&gt;$1 &amp; $2" in results["Assessment"]._repr_html_()


def test_a_simulation_makes_its_streams_once(monkeypatch):
    calls, make = [], steady_state.traffic_of
    monkeypatch.setattr(steady_state, "traffic_of", lambda site: calls.append(site) or make(site))
    site = cr.example("workplace")
    found = cr.simulate(site, runs=2, finite=True)
    assert len(calls) == 1
    assert found.load.worst_hour == cr.assess(site).power.worst_hour
