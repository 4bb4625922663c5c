"""The chapters' own checks can fail, and their derivations follow the reader's edits."""

import myst_nb.ext.glue
import nbformat
import papermill
import pytest
import sympy as sp
from tools import chapters, notebooks, plain, running, verdicts

from chargerisk import book
from chargerisk.book import claims, page
from chargerisk.book.prose import UNTRUE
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


def made_up(text):
    front = chapters.Page("paper/bounds").text.split("# The bounds")[0]
    return chapters.Page("paper/bounds").with_text(front + text)


@pytest.mark.slow
def test_the_opening_answer_follows_the_cells_below_it_and_a_solution_has_one_fold(tmp_path):
    chapter = made_up(
        "# Title\n\n```{admonition} The answer\nIt is {glue:text}`n:d spots`.{claim}`few`\n```\n\n"
        "```{code-cell}\n:tags: [parameters]\nspots = 1\n```\n\n"
        "```{code-cell}\n:tags: [remove-cell]\nfrom chargerisk import book\n"
        'book.quote(n=spots)\nbook.check(spots < 5, "Few.", "few")\n```\n\n'
        "```{code-cell}\n:tags: [hide-cell, solution]\nprint(6 * 7)\n```\n\n"
        "```{admonition} Solution\n:class: dropdown\n\nMultiply.\n```\n\nThe end.\n"
    )
    ((_, outcome),) = running.run_all([(chapter, {})])
    assert notebooks.false_claims(outcome.notebook) == []
    first, *_, last = notebooks.for_the_site(outcome.notebook).cells
    assert "1 spot</span>.\n" in first.source
    folded, after = last.source.split("\n````")
    assert "Multiply." in folded and "print(6 * 7)" in folded and "42" in folded
    assert after.strip() == "The end."

    downloaded = plain.notebook(chapter, outcome.notebook)
    again = papermill.execute_notebook(downloaded, None, {"spots": 9}, kernel_name="python3")
    (answer,) = (cell for cell in again.cells if cell.source.startswith("book.say_last"))
    (shown,) = answer.outputs
    assert "9 spots" in shown.data["text/markdown"] and UNTRUE in shown.data["text/markdown"]


def test_the_parameters_of_a_chapter_that_was_split_still_reach_their_figures(capsys):
    sections = {"prices-or-control": {"queue_places": 3, "days": 14, "price_gaps": [0.1]}}
    names = "prices-or-control", "sharing-power", "queues"
    pages = [chapters.Page(f"beyond/{name}") for name in names]
    assert [sorted(each.values(sections)) for each in pages] == [
        ["days", "price_gaps"],
        ["days"],
        ["queue_places"],
    ]
    for each in pages:
        each.check(sections["prices-or-control"])
    cells = ["days = 56", "# Parameters\nqueue_places = 3"]
    book.begin({"In": cells, "days": 56, "queue_places": 3}, moved={"queue_places": "queues"})
    assert "Give it to the chapter queues" in capsys.readouterr().out
