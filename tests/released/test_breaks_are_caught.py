"""Break each kind of promise on purpose, and see the guard notice."""

import json
from dataclasses import replace

import pytest
import surface
import workbench
from record import RELEASES
from tools import chapters

import chargerisk as cr
from chargerisk.core.tariff import Tariff
from chargerisk.files import schema
from chargerisk.operations.questions import assess, simulate
from chargerisk.present import cli, log_summary, words


def first(part):
    return json.loads((RELEASES / "f983236" / f"{part}.json").read_text())


def test_an_export_removed(monkeypatch):
    monkeypatch.delitem(cr._LAZY, "core.bounds")
    assert "chargerisk.PaperBounds is gone" in surface.api_breaks(first("api"))


@pytest.mark.parametrize(
    ("owner", "name", "message"),
    [
        (simulate, "Simulation", "chargerisk.planning.simulated.Simulation is gone"),
        (cr.SpotsLaw, "excess", "chargerisk.SpotsLaw.excess is gone"),
        (assess.Assessment, "power_risk", "Assessment.power_risk is gone"),
        (Tariff, "_choose", "Tariff._choose is gone"),
    ],
)
def test_a_name_removed(monkeypatch, owner, name, message):
    monkeypatch.delattr(owner, name)
    assert any(line.endswith(message) for line in surface.api_breaks(first("api")))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda scenario, chance=0.01: 0, "has lost its argument risk"),
        (lambda scenario, risk=0.05: 0, "has another default for risk"),
        (lambda scenario, *, risk=0.01: 0, "takes its arguments in another order"),
        (lambda scenario, risk=0.01, *, seed: 0, "now requires seed"),
        (lambda scenario, risk=0.01, seed=0: 0, None),
    ],
)
def test_arguments_changed(monkeypatch, function, message):
    monkeypatch.setattr(cr, "assess", function)
    found = surface.api_breaks(first("api"))
    assert f"chargerisk.assess {message}" in found if message else found == []


def test_a_flag_removed(monkeypatch):
    def without_split(file: cli.File, as_json: cli.Json = False): ...

    (entry,) = [c for c in cli.app.registered_commands if c.callback.__name__ == "backtest"]
    without_split.__name__ = "backtest"
    monkeypatch.setattr(entry, "callback", without_split)
    assert surface.flag_breaks(first("flags")) == ["backtest --split is gone or changed"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"spots": {}}, "spots.mean was float, and is gone"),
        ({"risk": "1%"}, "risk was float, and is str"),
    ],
)
def test_a_json_key_removed_or_retyped(monkeypatch, change, message):
    whole = assess.Assessment.to_dict
    monkeypatch.setattr(assess.Assessment, "to_dict", lambda self: whole(self) | change)
    line = "chargerisk assess deadlines.toml --json"
    assert message in surface.json_breaks(line, first("json")[line])


def test_a_seeded_result_changed(monkeypatch):
    line = "chargerisk simulate deadlines.toml --runs 5 --seed 1 --json"
    released = json.loads((RELEASES / "9e1949e/results.json").read_text())[line]
    released = {key: value for key, value in released.items() if not key.startswith("as_built")}
    assert surface.result_breaks(line, released) == []
    other_seed = surface.result_breaks(line.replace("--seed 1", "--seed 2"), released)
    assert any(each.startswith("spots.mean was") for each in other_seed)


def test_a_parameter_renamed(monkeypatch):
    edited = chapters.Page("paper/monte-carlo")
    vars(edited)["text"] = edited.text.replace("hours", "length_h")
    monkeypatch.setattr(chapters, "chapters", lambda: [edited])
    lost = surface.parameter_breaks({edited.name: first("parameters")[edited.name]})
    assert lost == ["paper/monte-carlo has lost hours"]


def test_a_recipes_call_removed(monkeypatch):
    monkeypatch.delattr(cr.PowerLaw, "quantile_bracket")
    with pytest.raises(AttributeError, match="quantile_bracket"):
        workbench.run_notebook(*first("recipes").values())


def test_a_notebooks_helper_removed_or_changed(monkeypatch):
    cells = first("notebooks")["beyond/real-data"]
    monkeypatch.delattr(words, "moment")
    with pytest.raises(AttributeError, match="moment"):
        workbench.run_notebook(cells)
    monkeypatch.setattr(log_summary, "score_rows", lambda scores: scores.ours)
    with pytest.raises(AttributeError, match="ours"):
        workbench.run_notebook(cells)


def test_a_stored_value_dropped_or_a_stored_key_refused(monkeypatch):
    released, load = first("stored")["optimized.toml"], cr.load_scenario
    monkeypatch.setattr(cr, "load_scenario", lambda path: replace(load(path), price_search=None))
    (lost,) = surface.losses(released, surface.stored("optimized.toml"))
    assert lost.startswith(".price_search")
    monkeypatch.setattr(schema, "SiteTable", schema.SessionsTable)
    with pytest.raises(cr.InputError, match="not a known key"):
        surface.stored("optimized.toml")
