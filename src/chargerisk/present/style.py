"""One style for every figure, and image files that are the same on every run."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

from chargerisk.present.palette import BLUE, GREEN, ORANGE, PURPLE, RED, SKY

Given = ParamSpec("Given")

SPOTS = "Spots, $\\mathcal{M}$ (cars)"
POWER = "Supply, $\\mathcal{R}$ (kW)"

STYLE: Any = {
    "axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, ORANGE, SKY, PURPLE]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "font.family": "DejaVu Sans",
    "font.size": 10.5,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 10,
    "lines.linewidth": 2,
    "path.simplify": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 170,
    "savefig.facecolor": "white",
    "svg.hashsalt": "chargerisk",
}
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
FORMATS = tuple(_UNDATED)

BARS: Any = {"elinewidth": 1, "capsize": 2}
THOUSANDS = FuncFormatter(lambda value, _: f"{value:,.10g}")
PERCENT = FuncFormatter(lambda value, _: f"{100 * value:.10g}%")


@contextmanager
def styled() -> Iterator[None]:
    """Draw in our style, whatever the user's own settings. Also works as a decorator."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(STYLE)
        yield


def drawing(draw: Callable[Given, Figure]) -> Callable[Given, Figure]:
    """Wrap a function so that it draws in our style and labels its figure with its own name.

    The book uses the label to link each figure to its source code.
    """

    @wraps(draw)
    def labelled(*arguments: Given.args, **options: Given.kwargs) -> Figure:
        with styled():
            figure = draw(*arguments, **options)
        figure.set_label(f"{draw.__module__}.{draw.__name__}")
        return figure

    return labelled


def canvas(
    rows: int = 1, columns: int = 1, height: float = 3.7, width: float = 6.8, **shared: Any
) -> tuple[Figure, Any]:
    """Return a new figure and its axes. The height and width are in inches."""
    figure = Figure(figsize=(width, height))
    return figure, figure.subplots(rows, columns, **shared)


def legend_below(figure: Figure, axes: Any, columns: int = 3) -> Figure:
    """Add one legend below the plot, in as many of `columns` as fit, and return the figure.

    Below the plot, a legend cannot cover a curve, whatever the parameters.
    """
    handles, labels = [], []
    for panel in axes if isinstance(axes, list) else [axes]:
        panel_handles, panel_labels = panel.get_legend_handles_labels()
        handles += panel_handles
        labels += panel_labels
    for count in range(columns, 0, -1):
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=count)
        if count == 1 or legend.get_window_extent().width < 0.98 * figure.bbox.width:
            break
        legend.remove()
    return figure


@styled()
def rendered(figure: Figure, kind: str) -> bytes:
    """Return the bytes of a figure in one of `FORMATS`, with no date in them."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=_UNDATED[kind])
    return buffer.getvalue()
