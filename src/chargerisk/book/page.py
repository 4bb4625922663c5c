"""Put numbers, tables, equations and figures on a page."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import Image, Markdown, Math, display
from matplotlib.figure import Figure
from myst_nb import glue

from chargerisk.book import parameters
from chargerisk.files.bundled import example
from chargerisk.files.scenario_file import load_scenario
from chargerisk.model.scenario import Scenario
from chargerisk.present.style import FORMATS, rendered


def begin(namespace: dict[str, Any]) -> None:
    """Check what papermill injected: it only warns of a misspelt name, and passes lists as text."""
    cells = namespace.get("In", [])
    for before, cell in pairwise(cells):
        if cell.startswith("# Parameters\n"):
            names = re.findall(r"^(\w+) = ", cell, re.MULTILINE)
            parameters.check_names(names, re.findall(r"^(\w+) = ", before, re.MULTILINE))
            for name in names:
                if isinstance(value := namespace[name], str) and value.startswith(("[", "(")):
                    namespace[name] = parameters.from_text(value)


def scenario(name_or_path: str) -> Scenario:
    """A scenario file if the name ends in ``.toml``, else a bundled scenario."""
    return load_scenario(name_or_path) if name_or_path.endswith(".toml") else example(name_or_path)


def quote(**values: Any) -> None:
    """Make values available to the page's prose."""
    for name, value in values.items():
        glue(name, value.item() if isinstance(value, np.generic) else value, display=False)


def table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 1, maths: bool = False
) -> None:
    """Show a table. Columns after the first `text_columns` are aligned as numbers, and a dollar
    sign is money unless `maths` is set."""
    rule = [":--" if column < text_columns else "--:" for column in range(len(header))]
    text = "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, rule, *rows])
    display(Markdown(text if maths else text.replace("$", r"\$")))


def equations(sides: Mapping[str, Any]) -> None:
    """Show SymPy results, each beside its name."""
    from chargerisk.symbolic.printing import latex  # SymPy is slow to import

    lines = (
        rf"{{{name}}} &= {side.latex() if hasattr(side, 'latex') else latex(side)}"
        for name, side in sides.items()
    )
    display(Math(r"\begin{aligned}" + r" \\[0.6em] ".join(lines) + r"\end{aligned}"))


def publish(figure: Figure, name: str, folder: str) -> None:
    """Write a figure in every format, with the numbers that it draws as JSON, and show it."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    for kind in FORMATS:
        Path(folder, f"{name}.{kind}").write_bytes(rendered(figure, kind))
    Path(folder, f"{name}.json").write_text(json.dumps(_drawn(figure)) + "\n")
    display(Image(Path(folder, f"{name}.png").read_bytes(), width=680))


def _drawn(figure: Figure) -> dict[str, list[list[float]]]:
    """The (x, y) points of everything in a figure, read back from the plot itself."""
    series = {}
    for panel, axes in enumerate(figure.axes, 1):
        shapes: list[Any] = [*axes.lines, *axes.collections]
        for order, shape in enumerate(shapes, 1):
            if hasattr(shape, "get_xydata"):
                points = shape.get_xydata()
            else:
                points = np.vstack([np.empty((0, 2)), *(p.vertices for p in shape.get_paths())])
            label = "" if shape.get_label().startswith("_") else f" {shape.get_label()}"
            series[f"{panel}.{order}{label}"] = points[np.isfinite(points).all(axis=1)].tolist()
    return series
