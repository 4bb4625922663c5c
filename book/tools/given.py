"""Read the values that a reader gives on the command line."""

import re
from pathlib import Path

from chargerisk import InputError
from chargerisk.book.parameters import Values, from_text
from chargerisk.textfiles import check_outputs

# A name that starts a pair, a piece of quoted text, or a bracket.
_TOKEN = re.compile(r"""(?:^|\s+)(?P<name>[\w-]+)\s*=\s*|"[^"]*"|'[^']*'|[][(){}]""")


def parse_values(text: str) -> Values:
    """Return the values in text such as ``runs=200 rates_kw=[7, 22]``."""
    text, depth, starts = text.strip(), 0, []
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "[({") - (token[0] in "])}")
        if token["name"] and depth <= 0:
            starts.append(token)
    if before := text[: starts[0].start() if starts else None]:
        raise InputError(f"cannot read {before!r}; write name=value, with spaces between pairs")
    values = {}
    for start, end in zip(starts, [*(each.start() for each in starts[1:]), None], strict=False):
        if start["name"] in values:
            raise InputError("is given twice; give it once", start["name"])
        values[start["name"]] = from_text(text[start.end() : end].removesuffix(","))
    return values


def check_folder(folder: Path) -> None:
    """Refuse, before any work is done, a folder that cannot be made or written to."""
    existing = next(path for path in [folder, *folder.absolute().parents] if path.exists())
    if not existing.is_dir():
        raise InputError("is a file; give a folder", str(existing))
    check_outputs([existing / ".chargerisk-figure"], [])
