"""`make release`: record what this commit offers, so that the tests hold later ones to it."""

import contextlib
import json
import re
import subprocess
import tempfile
from pathlib import Path

import surface
import workbench
from support import ROOT
from tools import chapters, plain

RELEASES = ROOT / "tests/data/released"


def blocks(name, language):
    text = (ROOT / name).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def offered():
    pages = ["README.md", "book/guide/your-log.md", "book/guide/commands.md"]
    return {
        "api": surface.api(),
        "flags": surface.flags(),
        "json": {line: surface.json_keys(line) for line in workbench.JSON_COMMANDS},
        "results": {line: surface.figures_of(line) for line in workbench.SEEDED_COMMANDS},
        "parameters": surface.parameters(),
        "figures": surface.figure_names(),
        "stored": {p.name: surface.stored(p) for p in sorted(workbench.STORED.glob("*.toml"))},
        "commands": {page: "".join(blocks(page, "bash")).splitlines() for page in pages},
        "recipes": {"book/guide/how-to.md": blocks("book/guide/how-to.md", "python")},
        "notebooks": {
            chapter.name: [c.source for c in plain.notebook(chapter).cells if c.cell_type == "code"]
            for chapter in chapters.chapters()
        },
    }


if __name__ == "__main__":
    commit = subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], text=True).strip()
    (RELEASES / commit).mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        workbench.furnish(Path(scratch))
        for part, entries in offered().items():
            lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
            (RELEASES / commit / f"{part}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"Recorded in {(RELEASES / commit).relative_to(ROOT)}")
