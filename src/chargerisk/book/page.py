"""Put numbers, tables, equations and figures on a page."""

import json
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from IPython.core.formatters import PlainTextFormatter
from IPython.display import Image, Markdown, Math, display
from matplotlib.figure import Figure

from chargerisk.book import prose
from chargerisk.present.style import FORMATS, rendered

# A quoted value travels in an output whose type starts like this, as with MyST-NB's `glue`.
GLUE_PREFIX = "application/papermill.record/"


def quote(**values: Any) -> None:
    """Make values available to the text below this cell.

    A notebook whose text cannot show the values prints them instead.
    """
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in values.items()}
    written = {name: PlainTextFormatter()(value) for name, value in plain.items()}
    prose.RUN.quoted |= written
    if prose.RUN.is_plain:
        return
    for name, text in written.items():
        scrap = {"scrapbook": {"name": name, "mime_prefix": GLUE_PREFIX}}
        display({f"{GLUE_PREFIX}text/plain": text}, raw=True, metadata=scrap)
    shown = (f"{k} = {v:.6g}" if isinstance(v, float) else f"{k} = {v}" for k, v in plain.items())
    display({"text/plain": "\n".join(shown)}, raw=True, metadata={"quoted": True})


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    text_columns: int = 1,
    maths: bool = False,
    numbered: tuple[str, str] | None = None,
) -> None:
    """Show a table.

    Columns after the first `text_columns` are aligned as numbers. A dollar sign means money unless
    `maths` is true. `numbered` gives a numbered table its name and its caption.
    """
    rule = [":--" if column < text_columns else "--:" for column in range(len(header))]
    text = "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, rule, *rows])
    text = text if maths else text.replace("$", r"\$")
    if numbered and prose.RUN.is_plain:
        text = f"**{numbered[0].replace('-', ' ').capitalize()}.** {numbered[1]}\n\n{text}"
    elif numbered:
        text = f":::{{table}} {numbered[1]}\n:name: {numbered[0]}\n\n{text}\n\n:::"
    display(Markdown(text))


def equations(sides: Mapping[str, Any]) -> None:
    """Show SymPy results, each beside its name."""
    from chargerisk.symbolic.printing import latex  # SymPy is slow to import

    lines = (
        rf"{{{name}}} &= {side.latex() if hasattr(side, 'latex') else latex(side)}"
        for name, side in sides.items()
    )
    display(Math(r"\begin{aligned}" + r" \\[0.6em] ".join(lines) + r"\end{aligned}"))


def publish(figure: Figure, name: str, folder: str) -> None:
    """Write a figure in every format, with its points as CSV and as JSON, and show it.

    A downloaded notebook shows the figure later, above its caption.
    """
    from chargerisk.book.figure_table import as_csv, table_of  # pandas is slow to import

    Path(folder).mkdir(parents=True, exist_ok=True)
    files = _in_every_format(figure) | {"csv": as_csv(table_of(figure)).encode()}
    for kind, contents in files.items():
        Path(folder, f"{name}.{kind}").write_bytes(contents)
    Path(folder, f"{name}.json").write_text(json.dumps(_drawn(figure)) + "\n")
    made = {"figure": name, "drawn_by": figure.get_label()}
    prose.RUN.pictures[name] = b64encode(files["png"]).decode()
    if not prose.RUN.is_plain:
        display(Image(files["png"], width=prose.FIGURE_WIDTH), metadata={"chargerisk": made})


def _in_every_format(figure: Figure) -> dict[str, bytes]:
    """Return a figure's files. The layout is slow to work out, so they all share the first one."""
    files, engine = {"png": rendered(figure, "png")}, figure.get_layout_engine()
    for kind in FORMATS:
        if kind not in files:
            figure.set_layout_engine(None)
            files[kind] = rendered(figure, kind)
    figure.set_layout_engine(engine)
    return files


def _drawn(figure: Figure) -> dict[str, list[list[float]]]:
    """Return the (x, y) points of every line and shape, read back from the figure itself."""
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
