"""The quick splitter of delimited text gives the same cells and row numbers as `csv`."""

import csv
import io

import numpy as np
import pytest

import chargerisk as cr
from chargerisk.operations.logs import delimited, tables
from chargerisk.operations.logs.shapes import LONGEST_CELL, decoded

HEADER = ["start", "end", "site", "kwh"]
REGULAR = ["12.5", " 7 ", "2024-01-02 08:00", "", "Straße 1", "駅", "a, b; c", "\xa0x\u202f"]
IRREGULAR = ['5" plug', "two\nlines", "é" * 300, "\u2009thin", "\u2003"]


def score(row):
    return len({*row} & {*HEADER})


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 200)
    monkeypatch.setattr(tables, "_SAMPLE", 70)
    monkeypatch.setattr(tables, "_BATCH", 3)


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("seed", range(3))
def test_cells_are_those_that_were_written(seed, separator, quoting):
    rng, text = np.random.default_rng(seed), io.StringIO()
    rows = [
        [str(rng.choice(IRREGULAR if rng.random() < 0.01 else REGULAR)) for _ in range(width)]
        for width in rng.choice([4, 0, 2, 5], 600, p=[0.97, 0.01, 0.01, 0.01])
    ]
    rows[0] = ["1000"] * 4
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n")
    writer.writerows([HEADER, *rows])
    table = delimited.delimited("log", text.getvalue().removesuffix("\n" * (seed % 2)), score)
    blocks, read_block = [], table.read_block

    def counted(*shape):
        blocks.append(bool(columns := read_block(*shape)))
        return columns

    table.read_block = counted
    numbers, columns, spills = table.take([3, 0, 2])

    filled = {n: [*row, "", "", ""] for n, row in enumerate(rows, 2) if "".join(row).strip()}
    assert numbers.tolist() == list(filled) and sum(blocks) > 20
    for index, column in zip([3, 0, 2], columns, strict=True):
        assert decoded(column) == [row[index].strip()[:LONGEST_CELL] for row in filled.values()]
    assert spills.tolist() == [bool("".join(row[4:]).strip()) for row in filled.values()]


def test_an_open_quote_after_many_blocks_is_found_on_its_line():
    lines = [",".join(HEADER), *["2024-01-02 08:00,2024-01-02 09:00,Mill Lane,7"] * 500]
    lines[399] = lines[399].replace("Mill", '"Mill')
    with pytest.raises(cr.InputError, match="line 400 opens a quote"):
        delimited.delimited("log", "\n".join(lines), score).take([0, 3])
