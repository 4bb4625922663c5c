"""What is built, what is good enough and what it costs each have one owner."""

import ast
import re

import pytest
from support import ROOT

PACKAGE = ROOT / "src/chargerisk"
TREES = {
    path.relative_to(PACKAGE).as_posix().removeprefix("operations/"): ast.parse(path.read_bytes())
    for folder in ("operations", "present", "book")
    for path in (PACKAGE / folder).rglob("*.py")
}


def files_with(kind, pattern):
    """The files with a node of this kind whose text matches the pattern."""
    return {
        name
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, kind) and re.fullmatch(pattern, ast.unparse(node), re.DOTALL)
    }


@pytest.mark.parametrize(
    ("field", "owners"),
    [
        # The event loop has its own record of a site.
        (r"(.*\.)?(\w*site|now)\.spots", {"model/chargers.py", "engine/simulator/event_loop.py"}),
        (r".*\.other_load_kw", {"model/supply.py"}),
        (r".*site\.utility", {"model/rate.py"}),
        (r".*\.demand_charge_per_kw", {"model/rate.py"}),
        (r".*\.energy_cost_per_kwh", {"model/rate.py", "model/site.py"}),
        (r"(.*\.)?goals\.(most_turned_away|most_delay_h|most_days_short)", {"engine/limits.py"}),
        (r".*\.(interest)", {"questions/design/brief.py", "present/design_summary.py"}),
    ],
)
def test_one_module_reads_each_field(field, owners):
    assert files_with(ast.Attribute, field) == owners


@pytest.mark.parametrize(
    ("call", "owners"),
    [
        ("bill", {"engine/measure.py", "present/site_summary.py"}),
        (r"Amounts\.of", {"engine/measure.py"}),
        (r"Service\.of", {"engine/measure.py"}),
        (r"(ServiceLimits|Verdict)", {"engine/limits.py"}),
        (r"loop\.run_events", {"engine/simulator/runner.py"}),
        ("climb", {"engine/search.py", "questions/design/search.py"}),
    ],
)
def test_one_module_makes_each_call(call, owners):
    assert files_with(ast.Call, rf"{call}\(.*") == owners


def test_a_year_and_a_month_are_defined_once():
    numbers = files_with(ast.BinOp, r"(11?|.*) / (12|30|365)|365 \* .*|.* \* 365")
    assert {name for name in numbers if not name.startswith(("logs/", "forecast/"))} == set()
    assert files_with(ast.Assign, r"[^=]*ONCE_A_YEAR[^=]* = .*") == {"engine/limits.py"}


def test_present_runs_no_simulation():
    imports = files_with(ast.ImportFrom, r"from \S*(runner|measure|same_cars|budget|study) .*")
    trials = files_with(ast.Attribute, r".*\.(supply_trials|study|plan)")
    assert imports and trials
    assert not [name for name in imports | trials if name.startswith("present/")]
