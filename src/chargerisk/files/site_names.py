"""File names for sites, whose own names may hold any text."""

import re
import unicodedata
from collections.abc import Iterable

# Windows keeps these names for devices, whatever the extension.
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
_LONGEST = 50


def file_stems(names: Iterable[str]) -> list[str]:
    """Return a name for each site's file, which is safe on every system and unlike the others."""
    stems: dict[str, None] = {}
    for name in names:
        words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold())
        stem = base = "-".join(words)[:_LONGEST].strip("-") or "site"
        number = 1
        while stem in stems or _RESERVED.fullmatch(stem):
            stem = f"{base}-{(number := number + 1)}"
        stems[stem] = None
    return list(stems)
