from dataclasses import replace

import pytest

from chargerisk.book import ledger
from chargerisk.book.checks import CHECKS


@pytest.fixture(scope="module")
def entries():
    return [entry for part in ledger.entries().values() for entry in part]


def test_no_verdict_has_changed(entries):
    assert len(entries) == len(CHECKS)
    assert [(e.claim, e.verdict) for e in entries] == [(e.claim, e.recorded) for e in entries]


def test_a_verdict_follows_the_values_and_not_the_record(entries):
    assert replace(entries[0], as_run=30).verdict == "fails"
    assert replace(entries[0], tolerance=2).verdict == "holds"
