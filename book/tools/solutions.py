"""Put the code of an exercise's solution, and its output, inside the solution's folded box."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

_BOX = re.compile(r"(?ms)\A\s*```(\{admonition\} Solution\n.*?)^```$")


def is_solution(cell: Any) -> bool:
    return "solution" in cell.metadata.get("tags", ())


def _shown(cell: Any) -> Iterator[str]:
    """Yield a cell's code and each of its outputs, as Markdown."""
    yield f"```python\n{cell.source}\n```"
    for output in cell.outputs:
        data = output.get("data", {"text/plain": output.get("text")})
        if "text/markdown" in data:
            yield data["text/markdown"]
        elif "text/latex" in data:
            yield f"$$\n{data['text/latex'].strip('$')}\n$$"
        elif "text/plain" in data and not output.get("metadata", {}).get("quoted"):
            yield f"```text\n{data['text/plain'].rstrip()}\n```"


def folded_together(cells: list[Any]) -> list[Any]:
    """Return the cells, with each one tagged ``solution`` moved into the box that follows it."""
    for code, text in pairwise(cells):
        if is_solution(code):
            box = _BOX.match(text.source)
            assert box, "a cell tagged `solution` must stand just above its box"
            inside = "\n\n".join([box[1], *_shown(code)])
            text.source = f"````{inside}\n````{text.source[box.end() :]}"
    return [cell for cell in cells if not is_solution(cell)]
