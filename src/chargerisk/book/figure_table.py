"""The table of a figure's points, from which a reader can draw the figure again."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from chargerisk.present.plotted import NOTES
from chargerisk.present.style import PERCENT

Columns = dict[str, Any]

_ENDS = "low end", "high end"
_MATHEMATICS = re.compile(r"\\\$|\$((?:\\.|[^$\\])+)\$")


def _letter(command: re.Match[str]) -> str:
    """Return the letter that a TeX command such as \\alpha stands for, or nothing for a font."""
    name = command[1].replace("lambda", "lamda")  # as Unicode spells it
    try:
        return unicodedata.lookup(f"GREEK {'CAPITAL' if name.istitle() else 'SMALL'} LETTER {name}")
    except KeyError:
        return "ℓ" if name == "ell" else ""


def plain(label: str) -> str:
    """Return the words of a label, with its mathematics in ordinary letters."""

    def convert(found: re.Match[str]) -> str:
        if found[1] is None:
            return "$"
        text = re.sub(r"\\([A-Za-z]+)", _letter, found[1].replace(r"\rm ", ""))
        return re.sub(r"[{}]|\^(?=\*)", "", text)

    return _MATHEMATICS.sub(convert, label)


def as_csv(table: pd.DataFrame) -> str:
    """Return a table as CSV, in which no text can be taken for a formula by a spreadsheet."""

    def guarded(value: Any) -> Any:
        is_risky = isinstance(value, str) and value.startswith(tuple("=+-@\t\r"))
        return f"'{value}" if is_risky else value

    table = table.rename(columns=guarded).map(guarded)
    return str(table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def _quantity(axes: Any, side: str) -> str:
    """Return the name of the quantity on side "x" or "y" of a panel, with its unit if known."""
    shared = getattr(axes, f"get_shared_{side}_axes")().get_siblings(axes)
    for panel in [axes, *(each for each in axes.figure.axes if each in shared)]:
        axis = getattr(panel, f"{side}axis")
        if name := NOTES.get(panel, {}).get(side):
            return str(name)
        if name := plain(axis.get_label_text()):
            return f"{name} (0 to 1)" if axis.get_major_formatter() is PERCENT else name
    return side


def _line(line: Any) -> Columns:
    """Return a line's points. A line across the whole panel gives its two ends."""
    axes, (x, y) = line.axes, line.get_xydata().T
    if line.get_transform() is axes.get_yaxis_transform("grid"):
        x = axes.get_xlim()
    elif line.get_transform() is axes.get_xaxis_transform("grid"):
        y = axes.get_ylim()
    elif np.asarray(line.get_xdata()).dtype.kind == "M":
        x = np.datetime_as_string(line.get_xdata())
    return {"x": x, "y": y}


def _with_bars(container: Any) -> Columns:
    """Return the points of an error-bar plot. A point with no bar has no ends."""
    line, _, bars = container.lines
    columns = _line(line)
    sides = ["x"] * container.has_xerr + ["y"] * container.has_yerr
    for side, collection in zip(sides, bars, strict=True):
        along = "xy".index(side)
        segments = (each for each in collection.get_segments() if len(each) == 2)
        ends = {each[0, 1 - along]: each[:, along] for each in segments}
        found = [ends.get(place, [np.nan] * 2) for place in columns["yx"[along]]]
        columns |= {f"{side} {end}": [pair[i] for pair in found] for i, end in enumerate(_ENDS)}
    return columns


def _band(band: Any) -> Columns:
    """Return the edges of a filled band, whose outline runs along one and back along the other."""
    edges = [np.empty((0, 3))]
    for path in band.get_paths():
        count = (len(path.vertices) - 3) // 2
        there, back = path.vertices[1 : count + 1], path.vertices[-2 : count + 1 : -1]
        edges.append(np.column_stack([there[:, 0], np.sort([there[:, 1], back[:, 1]], axis=0).T]))
    return dict(zip(["x", *(f"y {end}" for end in _ENDS)], np.vstack(edges).T, strict=True))


def _series(axes: Any) -> Iterator[tuple[Any, Columns]]:
    """Yield the label and the columns of everything that a panel plots."""
    with_bars = [each for each in axes.containers if isinstance(each, ErrorbarContainer)]
    parts = {part for each in with_bars for part in each.get_children()}
    yield from ((each.get_label(), _with_bars(each)) for each in with_bars if each.lines[0])
    for artist in axes.get_children():
        if artist in NOTES:
            yield artist.get_label(), dict(NOTES[artist])
        elif isinstance(artist, Line2D) and artist not in parts:
            yield artist.get_label(), _line(artist)
        elif isinstance(artist, PathCollection):
            x, y = np.transpose(artist.get_offsets())
            yield artist.get_label(), {"x": x, "y": y}
        elif isinstance(artist, PolyCollection):
            yield artist.get_label(), _band(artist)
        elif isinstance(artist, LineCollection) and artist not in parts:
            x, y = np.vstack([np.empty((0, 2)), *artist.get_segments()]).T
            yield artist.get_label(), {"x": x, "y": y}


def table_of(figure: Figure) -> pd.DataFrame:
    """Return a table with one row for each point that a figure plots.

    Its columns are the panel, the series, the horizontal quantities, the vertical quantities, and
    then the ends of any bars or bands. A cell that does not apply to its row is empty.
    """
    frames, across, upward = [], [], []
    for axes in (each for each in figure.axes if each.get_label() != "<colorbar>"):
        names = {side: _quantity(axes, side) for side in "xy"}
        across.append(names["x"])
        upward.append(names["y"])
        unit = r"(?= \([^()]*\)$)|(?<!\))$"
        for side, end in ((side, end) for side in "xy" for end in _ENDS):
            names[f"{side} {end}"] = re.sub(unit, f", {end}", names[side], count=1)
        subject = re.sub(r" \([^()]*\)$", "", names["y"])
        title = plain(axes.get_title("left") or axes.get_title())
        panel = NOTES.get(axes, {}).get("panel") or title or subject
        for label, columns in _series(axes):
            is_named = label and not re.match(r"_(child\d|container\d|nolegend_)", label)
            series = plain(label.removeprefix("_")) if is_named else subject
            rows = pd.DataFrame(columns).replace([np.inf, -np.inf], np.nan)
            rows = rows.dropna(subset=[side for side in "xy" if side in rows])
            if len(rows):
                frames.append(rows.rename(columns=names).assign(panel=panel, series=series))
    table = pd.concat([pd.DataFrame(columns=["panel", "series"]), *frames], ignore_index=True)
    order = dict.fromkeys(["panel", "series", *across, *upward, *table.columns])
    return table[[name for name in order if name in table]]
