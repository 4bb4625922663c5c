"""Report the claims that a run has found to be false."""

import sys
from collections.abc import Mapping

from tools import notebooks
from tools.chapters import Page
from tools.running import ChapterFailed, Outcome


def report(outcomes: Mapping[Page, Outcome], must_hold: bool) -> None:
    """Note each false claim. With the book's own inputs the claims `must_hold`, or this fails."""
    false = [
        f"{chapter.name}: {claim}"
        for chapter, outcome in outcomes.items()
        for claim in dict.fromkeys(notebooks.false_claims(outcome.notebook))
    ]
    if false and must_hold:
        raise ChapterFailed("\n  ".join(["the results do not bear out these claims:", *false]))
    for claim in false:
        print(f"note: not true for these inputs: {claim}", file=sys.stderr)
