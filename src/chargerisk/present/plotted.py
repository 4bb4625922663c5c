"""Notes on a plot that tell its table of points what the plot itself does not show.

The table is read back from the figure, by `chargerisk.book.figure_table`. An artist's label is the
name of its series. A label that starts with an underscore names a series that has no legend entry.
"""

from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

SPOT_COUNT = "Spots (count)"
CAR_COUNT = "Cars on site (count)"

# What has been said about each panel, and about each artist.
NOTES: WeakKeyDictionary[Any, Mapping[str, Any]] = WeakKeyDictionary()


def quantities(axes: Any, **names: str) -> None:
    """Name a panel's quantities `x` and `y`, where a label is missing or gives no unit.

    Write each name as "Quantity (unit)". The name of the `panel` can be given too.
    """
    NOTES[axes] = {**NOTES.get(axes, {}), **names}


def points(artist: Any, x: Any, y: Any, more: Mapping[str, Any] | None = None) -> None:
    """Give the values that an artist stands for, where they are not its coordinates.

    `more` holds further columns, each named as "Quantity (unit)".
    """
    NOTES[artist] = {"x": x, "y": y, **(more or {})}


def decoration(artist: Any) -> None:
    """Leave out an artist that only guides the eye."""
    points(artist, [], [])
