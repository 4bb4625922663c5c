"""`make compare` names what moved and by how much, and fails only beyond its tolerance."""

import json

import pytest
from tools.compare import compare

import chargerisk as cr

FIGURE = """panel,series,Supply (kW),Risk (0 to 1)
Risk,exact,100,0.5
Risk,exact,200,1e-06
Risk,bound at 1 kW,100,1
"""


@pytest.fixture
def compared(tmp_path, capsys):
    def write(name, figure=FIGURE, not_true=(), **quoted):
        (tmp_path / name).mkdir(exist_ok=True)
        if figure:
            (tmp_path / name / "fig1-risk.csv").write_text(figure, encoding="utf-8")
        quoted = {"kw": 1440.0, "none": float("nan"), "hour": "10:00"} | quoted
        ran = {"paper/bounds": {"quoted": quoted, "not_true": list(not_true)}}
        (tmp_path / name / "numbers.json").write_text(json.dumps(ran))

    def run(tolerance="", **changes):
        write("a")
        write("b", **changes)
        is_within = compare(str(tmp_path / "a"), tmp_path / "b", tolerance)
        first, *rest = capsys.readouterr().out.splitlines()
        assert "tolerance of" in first
        return is_within, [line.strip("| ").split(" | ") for line in rest[3:]]

    return run


def test_the_same_results_pass_however_they_were_saved(compared):
    assert compared() == (True, [])
    assert compared(figure="\ufeff" + FIGURE.replace("\n", "\r\n") + ",,,\r\n") == (True, [])


def test_a_number_is_named_with_its_change(compared):
    row = ["paper/bounds", "kw", "1,440", "1,512", "+72 (+5%)"]
    assert compared(kw=1512) == (False, [[*row, "**no**"]])
    assert compared("0.05", kw=1512) == (True, [[*row, "yes"]])
    assert compared(kw=1440.001)[0] and not compared("0", kw=1440.001)[0]


def test_a_figure_is_named_with_its_change(compared):
    row = ["fig1-risk", "exact: Risk (0 to 1)", "0.5", "0.4", "−0.1 (−20%)", "**no**"]
    assert compared(figure=FIGURE.replace("0.5", "0.4")) == (False, [row])


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("1e-06", "2e-06", "+100%"),  # it shows on a logarithmic axis
        ("1e-06", "", "changed"),
        ("1e-06", "many", "changed"),
        ("1 kW", "2 kW", "the name of a series"),
        ("Risk,bound at 1 kW,100,1\n", "", "removed"),
        ("Risk,exact,200,1e-06\n", "Risk,exact,200,1e-06\n" * 2, "mean of 2 and then 3 points"),
        ("Supply (kW)", "Supply (MW)", "Supply"),
        (FIGURE, "", "removed"),
    ],
)
def test_every_kind_of_change_in_a_figure_fails(compared, old, new, said):
    is_within, (row,) = compared(figure=FIGURE.replace(old, new))
    assert not is_within and row[0] == "fig1-risk" and said in " ".join(row)


@pytest.mark.parametrize(
    ("change", "cells"),
    [
        ({"hour": "<b>|x"}, ["hour", "10:00", r"\<b\>\|x"]),
        ({"none": 1.0}, ["none", "nan", "1"]),
        ({"new_kw": 1}, ["new_kw", "", "1"]),
        ({"not_true": ["It holds."]}, ["It holds.", "true", "not true"]),
    ],
)
def test_every_kind_of_change_in_the_text_fails(compared, change, cells):
    is_within, (row,) = compared("1000", **change)
    assert not is_within and row[1:4] == cells


def test_a_wrong_folder_or_tolerance_is_named(compared, tmp_path):
    compared()
    (tmp_path / "empty").mkdir()
    (tmp_path / "b/numbers.json").write_text("{")
    for base, out, tolerance, message in [
        ("", "a", "", "BASE: is missing"),
        ("none", "a", "", "BASE: there is no folder"),
        ("a", "empty", "", "OUT: .* has no figures"),
        ("a", "b", "", "numbers.json: is not as"),
        ("a", "a", "1%", "TOLERANCE: is '1%'"),
    ]:
        with pytest.raises(cr.InputError, match=message):
            compare(base and str(tmp_path / base), tmp_path / out, tolerance)
