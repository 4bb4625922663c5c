"""The text of a downloaded notebook, which follows the numbers and the checks of its own run.

Such a notebook holds a paragraph with numbers in it as a template, and passes it to `say`. In a
template, ``<<name:form>>`` is a quoted value, ``<<claim name>>`` is the verdict of the checks with
that name, and ``<<figure name>>`` is a published figure. The site fills in its text by the same
code, and `words.number` words every value.
"""

import re
from ast import literal_eval
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import Markdown, display

from chargerisk.core.errors import InputError
from chargerisk.present import words

UNTRUE = "✗ Not true for these inputs."
UNCHECKED = "? Not checked for these inputs."
FIGURE_WIDTH = 680

# Code and mathematics, inside which Markdown has no meaning.
VERBATIM = r"(?<!`)(?P<ticks>`+)(?s:.+?)(?P=ticks)|\$\$(?s:.+?)\$\$|\$(?:\\.|[^$\\])+\$"
_DOLLAR = r"<span>\$</span>"
_FIELD = re.compile(r"<<(claim )?([\w-]+)(?::(.*?))?>>")
_FIGURE = re.compile(r"<<figure ([\w-]+)(?:: (.*?))?>>")


def plain_dollars(text: str) -> str:
    """Put each escaped dollar sign in an element of its own.

    Jupyter would otherwise typeset the text between two prices as mathematics.
    """
    pattern = rf"{re.escape(_DOLLAR)}|\\\$|{VERBATIM}"
    return re.sub(pattern, lambda found: _DOLLAR if found[0] == r"\$" else found[0], text)


def value_of(written: str) -> Any:
    """Return the number or the text that has this repr."""
    for read in literal_eval, float:  # "nan" and "inf" are no literals
        with suppress(SyntaxError, ValueError):
            value = read(written)
            return value if isinstance(value, int | float) else str(value)
    return written


@dataclass
class Run:
    """What a notebook has quoted, checked and drawn so far."""

    is_plain: bool = False
    # Whether papermill has set any parameter.
    has_other_inputs: bool = False
    # The names of the checks that show nothing themselves, because a sentence reports them.
    silent: frozenset[str] = frozenset()
    # The repr of each quoted value.
    quoted: dict[str, str] = field(default_factory=dict)
    # For each name and statement: the execution that last checked it, and whether it held.
    verdicts: dict[str, dict[str, tuple[int, bool]]] = field(default_factory=dict)
    # Each figure as a PNG file in base 64.
    pictures: dict[str, str] = field(default_factory=dict)
    # The template of the chapter's opening answer, and the output that will show it.
    answer: tuple[str, Any] = "", None

    def note(self, name: str, claim: str, holds: bool, execution: int = 0) -> None:
        """Record a check. When its cell is run again, the new verdict replaces the old one."""
        earlier, held = self.verdicts.setdefault(name, {}).get(claim, (execution, True))
        self.verdicts[name][claim] = execution, holds and (held or earlier != execution)

    def mark(self, name: str) -> str:
        """Return what follows a sentence with this claim, which is nothing if the claim holds."""
        verdicts = [holds for _, holds in self.verdicts.get(name, {}).values()]
        if verdicts and all(verdicts):
            return ""
        return f' <mark class="untrue">**{UNTRUE if verdicts else UNCHECKED}**</mark>'

    def worded(self, name: str, form: str) -> str:
        """Return a quoted value in this form, as Markdown."""
        if name not in self.quoted:
            raise InputError(f"the text uses {name!r} before a cell has quoted it")
        text = words.number(value_of(self.quoted[name]), form)
        return re.sub(r"([$*_<|\\`\[])", r"\\\1", text)

    def description(self, alt: str) -> str:
        """Return a figure's description, which no check ties to the figure of this run."""
        return f"With the book's own inputs: {alt}" if self.has_other_inputs else alt

    def _field(self, found: re.Match[str]) -> str:
        is_claim, name, form = found.groups("")
        return self.mark(name) if is_claim else self.worded(name, form)

    def outputs(self, template: str) -> Iterator[tuple[dict[str, str], dict[str, Any]]]:
        """Yield the data and the metadata of each output that a template gives."""
        parts = _FIGURE.split(template)
        for position in range(0, len(parts), 3):
            if text := parts[position].strip():
                yield {"text/markdown": plain_dollars(_FIELD.sub(self._field, text))}, {}
            if position + 1 < len(parts):
                name, alt = parts[position + 1], self.description(parts[position + 2] or "")
                if name not in self.pictures:
                    raise InputError(f"the text shows {name!r} before a cell has published it")
                shown = {"image/png": {"width": FIGURE_WIDTH, "alt": alt}}
                yield {"image/png": self.pictures[name], "text/plain": alt}, shown


RUN = Run()


def plain_notebook(silent: Iterable[str] = ()) -> None:
    """Declare that this notebook shows its numbers and its figures through `say`.

    The checks named in `silent` then show nothing themselves, since a sentence reports each one.
    """
    RUN.is_plain, RUN.silent = True, frozenset(silent)
    shell: Any = get_ipython()
    if shell:
        formatter = shell.display_formatter.formatters["text/markdown"]
        formatter.for_type(Markdown, lambda shown: plain_dollars(shown.data))


def say(template: str) -> None:
    """Show a piece of the text, with the numbers, the verdicts and the figures of this run."""
    for data, metadata in RUN.outputs(template):
        display(data, metadata=metadata, raw=True)


def say_last(template: str) -> None:
    """Keep a place here for text that needs the results of the cells below. `finish` fills it."""
    waiting = Markdown("*The answer appears here when the last cell has run.*")
    RUN.answer = template, display(waiting, display_id=True)


def finish() -> None:
    """Show the text that was given to `say_last`, in the place that was kept for it."""
    template, place = RUN.answer
    if place:
        for data, metadata in RUN.outputs(template):
            place.update(data, metadata=metadata, raw=True)
