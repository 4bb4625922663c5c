"""Printing. Results go to standard output, and progress and warnings to standard error."""

import codecs
import io
import json
import logging
import re
import sys
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from chargerisk.present.summary import Summary

# In a file or a pipe, a row of a table stays on one line.
_WIDTH_IN_A_FILE = 300
_STAND_IN = "chargerisk.stand-in"
_STAND_INS = {
    "−": "-", "–": "-", "—": "-", "×": "x", "÷": "/", "·": "*", "±": "+/-", "²": "^2", "≤": "<=",
    "≥": ">=", "≈": "~", "∞": "infinity", "‘": "'", "’": "'", "“": '"', "”": '"', "€": "EUR",
    "£": "GBP", "λ": "lambda", "Λ": "Lambda",
}  # fmt: skip


def _stand_in(character: str) -> str:
    """Return ASCII text for a character: a like sign, a letter's name, or else an escape."""
    if character in _STAND_INS:
        return _STAND_INS[character]
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    parts = (p for p in unicodedata.normalize("NFKD", character) if not unicodedata.combining(p))
    return "".join(parts).encode("ascii", "backslashreplace").decode()


def _stand_ins(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_stand_in, error.object[error.start : error.end])), error.end


codecs.register_error(_STAND_IN, _stand_ins)


def use_stand_ins() -> None:
    """Make both outputs print a readable stand-in for each character that their encoding lacks."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_STAND_IN)


def harmless(text: str) -> str:
    """Return the text without control characters, so that a file cannot control the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def complain(kind: str, message: str) -> None:
    """Print a message to standard error, after its kind, such as "warning"."""
    print(f"{kind}: {harmless(message)}", file=sys.stderr)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain("note", record.getMessage())


def show_notes() -> None:
    """Print the library's log messages as notes while it works."""
    logger = logging.getLogger("chargerisk")
    logger.handlers, logger.propagate = [_Notes()], False
    logger.setLevel(logging.INFO)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def show(summary: Summary, json_instead: dict[str, Any] | None, warnings: Sequence[str]) -> None:
    """Print the summary, or the JSON if that is given, and then the warnings."""
    if json_instead:
        print_json(json_instead)
    else:
        _print(summary)
    for warning in warnings:
        complain("warning", warning)


def _print(summary: Summary) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _WIDTH_IN_A_FILE

    def cell(text: str) -> str:
        # A stand-in may be wider than its character, so it must be there when widths are measured.
        return harmless(text).encode(console.encoding, _STAND_IN).decode(console.encoding)

    if summary.title:
        console.print(harmless(summary.title), soft_wrap=True)
    for position, line in enumerate(summary.answer):
        console.print(harmless(line), style=None if position else "bold", soft_wrap=True)
    for each in summary.tables:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for position, name in enumerate(each.header):
            side: Any = "right" if position and each.numeric else "left"
            table.add_column(cell(name), justify=side, overflow="fold")
        for row in each.rows:
            table.add_row(*map(cell, row))
        console.print()
        console.print(table)
    if summary.notes:
        console.print("\n" + harmless("\n".join(summary.notes)), soft_wrap=True)
    if summary.details:
        _print(summary.details)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the amount done, and updates a progress bar.

    The bar appears only at the first call, so that bad input is refused before it is drawn.
    """
    from rich.console import Console
    from rich.progress import Progress

    class KeepingCursor(Console):
        def show_cursor(self, show: bool = True) -> bool:
            return False  # Ctrl-C ends the process at once, so a hidden cursor would stay hidden

    bar = Progress(console=KeepingCursor(stderr=True), redirect_stdout=False, auto_refresh=False)
    task = bar.add_task(label, total=total)

    def report(done: float) -> None:
        bar.start()
        bar.update(task, completed=done, refresh=True)

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
