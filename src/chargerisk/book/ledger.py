"""The paper's claims, each with our value under both parameter sets and a computed verdict."""

from dataclasses import dataclass
from typing import Any

import yaml

from chargerisk.book.case_study import CaseStudy
from chargerisk.book.checks import CHECKS
from chargerisk.files.bundled import DATA


@dataclass(frozen=True)
class Entry:
    """One claim of the paper: the value printed, our two values, and the recorded verdict."""

    where: str
    claim: str
    printed: float | bool
    tolerance: float
    as_run: float | bool
    as_printed: float | bool
    recorded: str
    id: str

    @property
    def verdict(self) -> str:
        """The parameter sets under which our value is within the tolerance of the paper's."""
        holds_as_run = abs(self.as_run - self.printed) <= self.tolerance
        holds_as_printed = abs(self.as_printed - self.printed) <= self.tolerance
        if holds_as_run:
            return "holds" if holds_as_printed else "as run only"
        return "as printed only" if holds_as_printed else "fails"

    def row(self) -> list[str]:
        """Return the cells of this claim's row in the ledger, in Markdown."""
        verdict = self.verdict if self.verdict == "holds" else f"**{self.verdict}**"
        if isinstance(self.printed, bool):
            ours = ["yes" if value else "no" for value in (self.as_run, self.as_printed)]
            return [self.where, self.claim, *ours, verdict]
        ours = [f"{value:.3f}" for value in (self.as_run, self.as_printed)]
        margin = f" ± {self.tolerance:g}" if self.tolerance else ""
        return [self.where, self.claim, f"{self.printed:g}{margin}", *ours, verdict]


def entries() -> dict[str, list[Entry]]:
    """Return the entries of the ledger's two parts, "Numbers" and "Statements"."""
    cases = CaseStudy("as-run"), CaseStudy("as-printed")

    def checked(claim: dict[str, Any]) -> Entry:
        as_run, as_printed = map(CHECKS[claim["id"]], cases)
        said = claim["where"], claim["claim"], claim["printed"], claim.get("tolerance", 0)
        return Entry(*said, as_run, as_printed, claim["verdict"], claim["id"])

    parts = yaml.safe_load((DATA / "claims.yaml").read_text(encoding="utf-8"))
    return {part: [checked(claim) for claim in claims] for part, claims in parts.items()}
