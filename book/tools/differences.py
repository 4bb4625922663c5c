"""How far two values, or two versions of a figure, differ."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

# A figure's CSV has ten digits, so a smaller difference is only rounding.
_ROUNDING = 2e-9
# A point that is nearer to zero than this share of its series' largest is also only rounding.
_NEGLIGIBLE = 1e-9


class Difference(NamedTuple):
    """What differs, as text, and its relative `size`, which is infinite if it is not a number."""

    what: str
    before: str
    after: str
    change: str = "changed"
    size: float = math.inf
    # How much of its column's largest value the difference is, which says how well it shows.
    prominence: float = 0


def _relative(before: Any, after: Any, floor: float = 0.0) -> Any:
    """Return how far values differ, as a share of the larger one. NaN equals only NaN."""
    with np.errstate(invalid="ignore", divide="ignore"):
        size = np.abs(after - before) / np.maximum(np.maximum(abs(before), abs(after)), floor)
    is_same = (before == after) | (np.isnan(before) & np.isnan(after))
    return np.where(is_same, 0, np.nan_to_num(size, nan=np.inf, posinf=np.inf))


def _with_minus(text: str) -> str:
    return re.sub(r"(?<!e)-", "−", text)


def _in_numbers(what: str, before: float, after: float, size: float) -> Difference:
    """Return a difference between two numbers, each with enough digits to show it."""
    digits = next((n for n in range(6, 10) if f"{before:.{n}g}" != f"{after:.{n}g}"), 10)
    old, new = (_with_minus(f"{each:,.{digits}g}") for each in (before, after))
    if not math.isfinite(gap := after - before):
        return Difference(what, old, new)
    change = f"{gap:+.3g}" if abs(gap) < 100 else f"{gap:+,.0f}"
    if abs(gap) < 9 * abs(before):
        change += f" ({100 * gap / abs(before):+.3g}%)"
    return Difference(what, old, new, _with_minus(change), size)


def between_values(what: str, before: Any, after: Any) -> Difference | None:
    """Return the difference between two numbers or texts, if any. None is a missing value."""
    if before is None or after is None:
        shown = ("" if each is None else str(each) for each in (before, after))
        return Difference(what, next(shown), next(shown), "added" if before is None else "removed")
    if isinstance(before, str) or isinstance(after, str):
        return Difference(what, str(before), str(after)) if before != after else None
    size = float(_relative(np.float64(before), np.float64(after), _NEGLIGIBLE))
    return _in_numbers(what, before, after, size) if size > _ROUNDING else None


def _between_series(where: str, old: Any, new: Any) -> Iterator[Difference]:
    """Yield the largest difference in each column of a series."""
    if len(old) != len(new):
        # The points no longer pair up, so only their means can be compared.
        yield _in_numbers(f"{where}: the number of points", len(old), len(new), math.inf)
        where = f"{where}, mean of {len(old)} and then {len(new)} points"
        old, new = (each.mean(numeric_only=True).to_frame().T for each in (old, new))
    for column in dict.fromkeys([*old, *new]):
        if column in ("panel", "series"):
            continue
        before, after = (each.reindex(columns=[column])[column].to_numpy() for each in (old, new))
        what = f"{where}: {column}"
        if not {before.dtype.kind, after.dtype.kind} <= set("fi"):
            pairs = zip(map(str, before), map(str, after), strict=True)
            yield from [Difference(what, was, now) for was, now in pairs if was != now][:1]
            continue
        largest = np.abs(np.nan_to_num([before, after])).max()
        sizes = _relative(before, after, _NEGLIGIBLE * largest)
        if sizes.max() > _ROUNDING:
            gaps = np.nan_to_num(np.abs(after - before)) * (sizes > _ROUNDING)
            at = gaps.argmax() if gaps.any() else sizes.argmax()
            found = _in_numbers(what, before[at], after[at], sizes.max())
            yield found._replace(prominence=gaps[at] / (largest or 1))


def between_figures(old: Any, new: Any) -> Difference | None:
    """Return the difference that shows most between two figures' tables, if there is any.

    Its size is that of the largest relative difference at any point of the figure.
    """
    before, after = (dict(list(t.groupby(["panel", "series"], sort=False))) for t in (old, new))
    gone = [key for key in before if key not in after]
    added = [key for key in after if key not in before]

    def named(key: tuple[str, str]) -> str:
        return key[1] if len({panel for panel, _ in before | after}) == 1 else ", ".join(key)

    by_series = [[*_between_series(named(k), before[k], after[k])] for k in before if k in after]
    # A legend often holds a parameter's value, so a series may only have changed its name.
    for was, now in zip(gone, added, strict=False):
        renamed = Difference("the name of a series", named(was), named(now))
        by_series.append([renamed, *_between_series(named(now), before[was], after[now])])
    for keys, change in (gone[len(added) :], "removed"), (added[len(gone) :], "added"):
        by_series += [[Difference(named(key), "", "", change, prominence=1)] for key in keys]
    if not (found := [each for series in by_series for each in series]):
        return None
    shown, others = max(found, key=lambda each: each.prominence), sum(map(bool, by_series)) - 1
    what = shown.what + f"; and {others} more series" * bool(others)
    return shown._replace(what=what, size=max(each.size for each in found))
