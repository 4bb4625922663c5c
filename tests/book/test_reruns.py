"""Every chapter runs and reads well for a very small site, a very busy one, and a losing one."""

import re

import pytest
import reruns
from tools import chapters, notebooks, running

from chargerisk.book.prose import UNCHECKED, UNTRUE

BADLY_WORDED = {
    "a sign after the dollar": r"\$[-−]\d(?![^$\s]*\$)",
    "a hyphen for a minus": r"(?<![\w:|-] )(?<![\w)\]}'’-])-\$?\d[\d,.]*(?:%| kW| a day| a year)",
    "a plural for one": r"(?<![\d.,–-])\b1 (?:spots|cars|hours|minutes|days|runs|cents|drivers)\b",
    "a share of ten or more": r"(?<![.\d])\d+,?\d{3}(?:\.\d+)?%",
    "a negative zero": r"−\$?0(?:\.0+)?(?![\d.])",
    "no number": r"\b(?:nan|inf|None|undefined)\b|np\.\w+\d\d|\de[+-]\d",
    "an unfilled value": rf"<<\w|{re.escape(UNCHECKED)}",
}
# The end of a sentence that draws a conclusion, and whether it holds in that run.
VERDICTS = {
    ("small", "paper/pricing"): ("more supply here too.", False),
    ("small", "beyond/what-to-build"): ("better than building nothing.", True),
    ("busy", "beyond/choosing-prices"): ("many times the risk allowed.", False),
    ("busy", "paper/monte-carlo"): ("at every risk that we tried.", True),
    ("losing", "beyond/going-elsewhere"): ("more than its energy costs.", False),
    ("losing", "beyond/what-to-build"): ("better than building nothing.", False),
}
# These compare the library with the page's own code or with a simulation, for any inputs.
ALWAYS_TRUE = r"(?i)library|agree|quadrature|simulated (?:mean|points)"
RUNS = {
    (path.stem, chapter.name): (chapter, values)
    for path in sorted(reruns.SETS.glob("*.yaml"))
    for chapter, values in reruns.jobs(path.stem)
}


def faults(text):
    text = re.sub(r"(?s)```.*?```|`.*?`|\(data:.*?\)|https?://\S+", "", text)
    return {kind: found for kind, rule in BADLY_WORDED.items() if (found := re.findall(rule, text))}


def test_each_fault_of_wording_is_noticed():
    text = f"$-19,082, -5 kW, 1 spots, 4402.2%, −0.0 kW, nan% {UNCHECKED}"
    assert faults(text).keys() == BADLY_WORDED.keys()
    assert not faults(
        "−$19,082, 21 spots, 1.1 hours, 1 spot, 100%, −0.03 kW, 15-20%, 0.0554%, $-1/N$"
    )


def test_the_sets_reach_every_chapter():
    every = {chapter.name for chapter in chapters.chapters()}
    for name in "small", "busy":
        assert {chapter for each, chapter in RUNS if each == name} == every
    with_drivers = {c.name for c in chapters.chapters() if "energy_kwh" in c.defaults}
    assert with_drivers <= {chapter for each, chapter in RUNS if each == "distributions"}
    assert VERDICTS.keys() <= RUNS.keys()


@pytest.mark.slow
@pytest.mark.parametrize("run", RUNS, ids=" ".join)
def test_a_chapter_reads_well_with_other_inputs(run, monkeypatch):
    monkeypatch.chdir(chapters.ROOT)
    ((_, outcome),) = running.run_all([RUNS[run]])
    assert not isinstance(outcome, running.ChapterFailed), outcome
    text = reruns.text_of(RUNS[run][0], outcome.notebook)
    assert faults(text) == {}
    # A warning would stop the build of the site.
    shown = (c for c in outcome.notebook.cells if "remove-stderr" not in c.metadata.get("tags", ()))
    outputs = [each for cell in shown for each in cell.get("outputs", ())]
    assert [each.text for each in outputs if each.get("name") == "stderr"] == []
    false = notebooks.false_claims(outcome.notebook)
    assert [claim for claim in false if re.search(ALWAYS_TRUE, claim)] == []
    assert bool(false) == ("Not true for these inputs" in text)
    if run in VERDICTS:
        sentence, holds = VERDICTS[run]
        after = " ".join(text.split()).split(sentence)[1][:60]
        assert (UNTRUE not in after) == holds
