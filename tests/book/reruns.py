"""Run the chapters with the sets in tests/data/reruns, and give the text that a reader then sees.

To read that text, run: PYTHONPATH=book python tests/book/reruns.py FOLDER SET [CHAPTER ...]
"""

import sys
from pathlib import Path

from tools import chapters, plain, running
from tools.labels import Labels

SETS = chapters.ROOT / "tests/data/reruns"


def jobs(set_name):
    """Each chapter that the set changes, with its values."""
    sections = chapters.checked_set(str(SETS / f"{set_name}.yaml"))
    return [(each, values) for each in chapters.chapters() if (values := each.values(sections))]


def text_of(chapter, notebook):
    """The paragraphs, tables and printed lines of an executed chapter."""
    pieces = []
    for cell in plain.notebook(chapter, notebook, Labels()).cells:
        pieces += [cell.source] * (cell.cell_type == "markdown")
        for output in cell.get("outputs", ()):
            pieces.append(output.get("text") or output.data.get("text/markdown", ""))
    return "\n\n".join(filter(None, pieces)).replace(r"<span>\$</span>", "$")


if __name__ == "__main__":
    folder, set_name, *names = sys.argv[1:]
    chosen = [job for job in jobs(set_name) if not names or job[0].source.stem in names]
    for position, outcome in running.run_all(chosen):
        chapter = chosen[position][0]
        own = Path(folder, set_name, chapter.source.stem)
        own.mkdir(parents=True, exist_ok=True)
        if isinstance(outcome, running.ChapterFailed):
            print(outcome, flush=True)
            continue
        (own / "text.md").write_text(text_of(chapter, outcome.notebook), encoding="utf-8")
        for name, contents in outcome.files.items():
            (own / name).write_bytes(contents)
        print("ran", chapter.name, flush=True)
