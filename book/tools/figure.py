"""Run the chapter behind one figure again, with other values, into another folder."""

import re
import tempfile
from pathlib import Path

from chargerisk import InputError
from chargerisk.book.parameters import Values, from_text
from tools.chapters import Page, chapters, checked_set, execute


def parse_values(text: str) -> Values:
    """Read ``runs=200 rates_kw=[7, 22]``."""
    before, *parts = re.split(r"(?:^|\s+)([\w-]+)\s*=\s*", text.strip())
    if before:
        raise InputError(f"cannot read {before!r}; write name=value, with spaces between pairs")
    return {name: from_text(value) for name, value in zip(parts[::2], parts[1::2], strict=True)}


def figures() -> dict[str, tuple[str, Page]]:
    """Each figure's number, with its file name and its chapter."""
    return {
        number: (name, chapter)
        for chapter in chapters()
        for name, number in re.findall(r'"(fig(\d+)-[\w-]+)"', chapter.text)
    }


def rerun(number: str, folder: Path, set_name: str, overrides: str) -> None:
    known = figures()
    if number not in known:
        raise InputError(f"there is no figure {number!r}; give FIG=1 to FIG={len(known)}")
    if folder.exists() and not folder.is_dir():
        raise InputError("is a file; give a folder", str(folder))
    name, chapter = known[number]
    values = chapter.values(checked_set(set_name)) | parse_values(overrides)
    with tempfile.TemporaryDirectory() as scratch:
        execute(
            chapter, values | {"figure_dir": scratch}, Path(scratch, f"{name}.ipynb"), Path.cwd()
        )
        folder.mkdir(parents=True, exist_ok=True)
        for made in sorted(Path(scratch).glob(f"{name}.*")):
            # The scratch folder means nothing to whoever opens the notebook later.
            data = made.read_bytes()
            if made.suffix == ".ipynb":
                data = data.replace(scratch.encode(), b"figures")
            (folder / made.name).write_bytes(data)
            print(folder / made.name)
