import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import nbformat
import psutil
import pytest
from check_install import raw_markup
from support import eventually, hear_ctrl_c, is_gone
from tools import chapters, plain, regenerate, running

import chargerisk as cr
from chargerisk.book.rules import PARAMETER_RULES


def test_every_page_is_in_the_table_of_contents():
    folders = [chapters.BOOK / name for name in ("", "paper", "beyond", "guide")]
    assert {p.source for p in chapters.pages()} == {p for f in folders for p in f.glob("*.md")}


@pytest.mark.parametrize("chapter", chapters.chapters(), ids=lambda chapter: chapter.name)
def test_a_chapters_own_defaults_are_the_set_as_run(chapter):
    assert chapter.values(chapters.checked_set("as-run")) == {}


def test_the_set_as_printed_changes_the_inputs_that_the_text_misstates():
    changed = chapters.Page("paper/monte-carlo").values(chapters.checked_set("as-printed"))
    assert changed == {"energy_kwh": [10, 100], "deadline_stay_h": [0, 3.5]}


def test_a_misspelt_name_in_a_set_is_refused(tmp_path):
    (tmp_path / "mine.yaml").write_text("all:\n  rate_kw: [1, 2]\n")
    with pytest.raises(cr.InputError, match="did you mean 'rates_kw'"):
        chapters.checked_set(str(tmp_path / "mine.yaml"))


def test_the_api_page_lists_every_exported_name():
    page = chapters.Page("guide/api").text
    listed = re.findall(r"^\.\. auto\w+:: ([\w.]+\.)?(\w+)(?:\(\))?$", page, re.MULTILINE)
    shown = [name for path, name in listed if not path or name in cr.__all__]
    assert sorted(shown) == sorted(cr.__all__)


@pytest.mark.slow
def test_a_figure_is_rerun_with_other_values_and_the_same_bytes_each_time(tmp_path):
    for folder in "ab":
        values = "rates_kw=[11, 22]  prices_per_kwh=[0.2, 0.3] runs=20"
        regenerate.one_figure("3", tmp_path / folder, "as-printed", values)
    made = sorted(path.name for path in (tmp_path / "a").iterdir())
    assert made == [
        f"fig3-levels-power.{kind}" for kind in ("csv", "ipynb", "json", "pdf", "png", "svg")
    ]
    for name in made:
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    notebook = nbformat.read(tmp_path / "a/fig3-levels-power.ipynb", 4)
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    prose = "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    assert re.search(r"\b20\s+(\w+\s+)?runs", prose) and raw_markup(prose) == []
    drawn = json.loads((tmp_path / "a/fig3-levels-power.json").read_text())
    (bound,) = [points for label, points in drawn.items() if "Theorem" in label]
    drivers = cr.example("levels-as-printed").drivers
    bounds = cr.PaperBounds.of(cr.ServiceLevels([11, 22], [0.2, 0.3], 2).stays(drivers), 20)
    assert bound[400][1] == pytest.approx(1 - bounds.gamma(bound[400][0]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ("price_per_kwh=[1,2,3,4]", cr.InputError, "did you mean 'prices_per_kwh'"),
        ("runs 5", cr.InputError, "name=value"),
        (
            "prices_per_kwh=[4,3,2,1]",
            cr.InputError,
            "monte-carlo: rates_kw and prices_per_kwh: .*dearer",
        ),
        (
            "impatience_per_h=[5]",
            cr.InputError,
            r"monte-carlo: impatience_per_h: is \[5\]; .*\[low, high",
        ),
        ("runs=many", cr.InputError, "monte-carlo: runs: is 'many'"),
        (
            "start=full",
            running.ChapterFailed,
            "^paper/monte-carlo: start: is 'full'; choose [^\n]*$",
        ),
    ],
)
def test_a_failed_rerun_writes_nothing(tmp_path, values, error, message):
    with pytest.raises(error, match=message):
        regenerate.one_figure("3", tmp_path / "out", "as-run", values)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "works"), [("rates_kw", True), ("rate_kw", False)])
def test_plain_papermill_takes_lists_and_refuses_misspellings(tmp_path, name, works):
    nbformat.write(plain.notebook(chapters.Page("paper/service-levels")), tmp_path / "in.ipynb")
    papermill = Path(sys.executable).with_name("papermill")
    command = [papermill, "in.ipynb", "out.ipynb", "-p", name, "[7, 11, 22, 50]"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode == 0) == works, done.stderr
    assert (
        ("22 kW" in (tmp_path / "figures/level-costs.json").read_text())
        if works
        else ("did you mean" in done.stderr)
    )


@pytest.mark.parametrize("chapter", chapters.chapters(), ids=lambda chapter: chapter.name)
def test_every_parameter_has_a_rule_that_its_default_meets_and_nonsense_does_not(chapter):
    chapter.check({})
    for name in chapter.defaults:
        assert name in PARAMETER_RULES
        for nonsense in None, -1, [], {"a": 1}, [[1], "x"], True, float("nan"):
            may_be_none = chapter.defaults[name] is None or name == "rate_elsewhere_kw"
            if nonsense is not None or not may_be_none:
                with pytest.raises(cr.InputError, match=rf"^{chapter.name}: {name}(\.a)?: "):
                    chapter.check({name: nonsense})


def test_an_exponent_makes_a_number_in_a_set(tmp_path):
    (tmp_path / "set.yaml").write_text("all:\n  risk: 1e-3\n  risks: [2E-2, 1.e-4]\n  runs: 1e3\n")
    values = chapters.checked_set(str(tmp_path / "set.yaml"))["all"]
    assert values == {"risk": 0.001, "risks": [0.02, 0.0001], "runs": 1000}


def test_a_menu_that_leaves_another_chapter_inconsistent_is_named():
    three = {"rates_kw": [7, 22, 50], "prices_per_kwh": [0.3, 0.38, 0.55]}
    with pytest.raises(
        cr.InputError, match=r"paper/pricing: new_rates_kw: has 2 rates, .* 3 prices"
    ):
        chapters.Page("paper/pricing").check(three)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cause"), [("workplace", "steady"), ("deadline-as-run", "ServiceLevels")]
)
def test_a_scenario_that_a_chapter_cannot_use_is_named(tmp_path, name, cause):
    with pytest.raises(
        running.ChapterFailed, match=f"^beyond/exact-law: levels_scenario: .*{cause}"
    ):
        regenerate.one_figure("9", tmp_path / "out", "as-run", f"levels_scenario={name}")


def kernels_of(tool):
    found = []
    for child in tool.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found += [child] * ("ipykernel_launcher" in child.cmdline())
    return found


@pytest.mark.slow
@pytest.mark.parametrize("is_listening", [False, True], ids=["starting", "listening"])
def test_ctrl_c_ends_a_rerun_and_its_kernel_without_a_traceback(tmp_path, is_listening):
    words = ["-m", "tools", "figure", "--figure", "3", "--with", "runs=900000", "--out", "out"]
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    options["preexec_fn"] = hear_ctrl_c
    environment = os.environ | {"PYTHONPATH": str(chapters.BOOK)}
    with psutil.Popen([sys.executable, *words], cwd=tmp_path, env=environment, **options) as tool:
        (kernel,) = eventually(lambda: kernels_of(tool))
        if is_listening:
            assert eventually(lambda: any(each.laddr for each in kernel.net_connections("all")))
        started = tool.children(recursive=True)
        os.killpg(tool.pid, signal.SIGINT)
        assert (tool.communicate(timeout=60)[1], tool.returncode) == ("interrupted\n", 130)
    assert eventually(lambda: all(map(is_gone, started))) and not (tmp_path / "out").exists()
