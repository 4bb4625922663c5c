"""A terminal that lacks a character gets a stand-in, so that no sign is lost."""

import io
import re
import sys

import pytest
from support import ROOT

from chargerisk.present import terminal
from chargerisk.present.summary import Summary, TextTable

NARROW = ["ascii", "latin-1", "cp1252", "cp437"]


@pytest.fixture
def printed(monkeypatch):
    """Return what a function prints to standard output and to standard error, in an encoding."""

    def capture(encoding, function):
        streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", streams[0])
            patch.setattr(sys, "stderr", streams[1])
            function()
        return [each.buffer.getvalue().decode(encoding) for each in streams]

    return capture


def shown(text, tables=()):
    terminal.use_stand_ins()
    terminal.show(Summary("", [text], list(tables), []), None, [text])


@pytest.mark.parametrize("encoding", [*NARROW, "utf-8"])
def test_a_loss_keeps_its_sign_on_both_outputs(printed, encoding):
    loss = "−$22,370" if encoding == "utf-8" else "-$22,370"
    assert printed(encoding, lambda: shown("−$22,370")) == [f"{loss}\n", f"warning: {loss}\n"]


def test_the_command_uses_the_stand_ins(printed, run, scenario_file):
    file = scenario_file("Service levels", "−3 ± 1 × h² … σ Café 年")
    out, _ = printed("ascii", lambda: run("assess", file))
    _, err = printed("ascii", lambda: run("assess", "−.toml"))
    assert out.startswith(r"-3 +/- 1 x h^2 ... sigma Cafe \u5e74") and "error: -.toml" in err


@pytest.mark.parametrize("encoding", NARROW)
def test_a_table_stays_aligned(printed, encoding):
    rows = [["… with σ", "± 5", "−1"], ["other", "∞", "12"]]
    out, _ = printed(encoding, lambda: shown("", [TextTable(["h²", "×", "λ"], rows)]))
    lines = out.strip("\n").splitlines()
    assert len(lines) == 4 and len({len(line.rstrip()) for line in lines}) == 1


def test_every_character_of_our_sentences_has_a_stand_in(printed):
    source = "".join(p.read_text("utf-8") for p in ROOT.glob("src/chargerisk/present/*.py"))
    out, _ = printed("ascii", lambda: shown(" ".join(set(re.findall(r"[^\0-\x7f]", source)))))
    assert "sigma" in out and not set(out) & set("?\\")
