"""The chapters' own checks can fail, and their derivations follow the reader's edits."""

import myst_nb
import nbformat
import pytest
import sympy as sp
from tools import chapters, notebooks, running, verdicts

from chargerisk import book
from chargerisk.book import claims, page
from chargerisk.core.tally import Interval


@pytest.fixture
def edited(monkeypatch, tmp_path):
    """Run a chapter with one piece of its code replaced. Give its names, and its false claims."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(book, "publish", lambda *_: None)

    def run(name, old="", new=""):
        said, names = [], {}
        monkeypatch.setattr(claims, "display", lambda _, metadata: said.append(metadata))
        cells = [c.source for c in chapters.Page(name).notebook().cells if c.cell_type == "code"]
        assert any(old in cell for cell in cells)
        for cell in cells:
            exec(cell.replace(old, new), names)
        assert said
        return names, [
            each["chargerisk"]["claim"] for each in said if not each["chargerisk"]["holds"]
        ]

    return run


def test_a_fee_on_every_hour_lowers_the_threshold_as_the_exercise_says(edited):
    usual, false = edited("paper/choice")
    assert false == []
    names, false = edited("paper/choice", "F * idling", "F * (xi + waiting)")
    change = names["threshold"]["above"] - usual["threshold"]["above"]
    assert sp.simplify(change + names["F"]) == 0
    assert any("The library gives the same shares" in claim for claim in false)


@pytest.mark.parametrize(
    ("name", "old", "new", "claim"),
    [
        ("paper/choice", "alpha * waiting", "2 * alpha * waiting", "same share"),
        ("paper/deadlines", "price + alpha * (u", "price + 2 * alpha * (u", "same deadlines"),
        ("paper/deadlines", "shortest_h(case) * max_rate_kw", "0", "same floors"),
        ("paper/bounds", "b * excess / 3", "b * excess / 2", "same δ and γ"),
        ("paper/bounds", "larger = max(", "larger = min(", "inverse"),
        ("paper/monte-carlo", "cost.argmin", "cost.argmax", "standard errors"),
        ("paper/capacity", "mean_parked_h", "mean_charging_h", "agree with the theory"),
    ],
)
def test_a_slip_on_the_page_is_caught(edited, name, old, new, claim):
    assert any(claim in each for each in edited(name, old, new)[1])


def test_a_simulated_figure_agrees_only_when_it_is_near():
    estimate = Interval(10, 9, 11)
    assert [book.agrees(estimate, truth) for truth in (8, 8.5, 11.5, 12)] == [
        False,
        True,
        True,
        False,
    ]
    assert not book.agrees(Interval(10, None, None), 10)


def test_a_false_claim_stops_the_books_build_and_is_flagged_in_a_readers(capsys):
    remark = {"chargerisk": {"claim": "Pigs fly.", "holds": False}}
    output = nbformat.v4.new_output("display_data", data={}, metadata=remark)
    cell = nbformat.v4.new_code_cell(outputs=[output], metadata={"tags": ["remove-cell"]})
    notebook = nbformat.v4.new_notebook(cells=[cell])
    outcomes = {chapters.Page("index"): running.Outcome(notebook, {})}
    with pytest.raises(running.ChapterFailed, match="index: Pigs fly"):
        verdicts.report(outcomes, must_hold=chapters.is_stored("as-run"))
    verdicts.report(outcomes, must_hold=chapters.is_stored("mine.yaml"))
    assert "not true for these inputs: index: Pigs fly" in capsys.readouterr().err
    assert "Pigs fly" in notebooks.for_the_site(notebook).cells[1].source


def test_a_quoted_number_is_glued_as_myst_nb_would_and_is_also_an_output(monkeypatch):
    def record(bundle, raw, metadata):
        shown.append((bundle, metadata))

    shown = []
    monkeypatch.setattr(page, "display", record)
    monkeypatch.setattr(myst_nb.ext.glue, "ipy_display", record)
    myst_nb.glue("share", 1 / 3, display=False)
    book.quote(spots=62, share=1 / 3)
    assert shown[2] == shown[0]
    assert shown[3][0] == {"text/plain": "spots = 62\nshare = 0.333333"}


@pytest.mark.parametrize("chapter", chapters.chapters(), ids=lambda chapter: chapter.name)
def test_quoting_and_drawing_are_folded_away(chapter):
    for cell in chapter.notebook().cells:
        tags = set(cell.metadata.get("tags", ()))
        if cell.cell_type == "code" and ("book.quote" in cell.source or "publish" in cell.source):
            assert tags & {"remove-cell", "hide-cell"}, cell.source
        if cell.cell_type == "code" and "book.table" in cell.source:
            assert tags & {"hide-input", "remove-input"}, cell.source
