"""Numbers, written as an operator would read them."""

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any

from chargerisk.core.arrivals import DAY_H, DAY_NAMES, WEEK_H

_FORM = re.compile(r"(\+?),?(?:\.(\d+))?(f|%|g%|g|d|)")
# A smaller number, or a share this near to the whole, is only the computer's rounding.
_ROUNDING = 1e-9


def _fixed(size: float, decimals: int) -> str:
    """Return a size with these decimals, or with more if it would otherwise lose its meaning."""
    if 0 < size < 9.95 and not decimals:
        decimals = len(_general(size, 2).partition(".")[2])
    elif size and not round(size, decimals):
        return _general(size, 1)
    return f"{size:,.{decimals}f}"


def _general(size: float, digits: int) -> str:
    """Return a size with at most these significant digits, and with no exponent."""
    if size >= 10 ** (digits - 1):
        return f"{size:,.0f}"
    return f"{Decimal(f'{size:.{digits}g}'):,f}"


def _percentage(part: float, decimals: int) -> str:
    """Return a share as a percentage. Only nothing is 0%, and only the whole is 100%."""
    rest = 100 * (1 - part)
    if 0 < part < 1e-5:
        return "under 0.001%"
    if 100 * _ROUNDING < rest < 0.001:
        return "over 99.999%"
    if rest >= 0.001 and not round(rest, decimals):
        return f"{100 - float(_general(rest, 1)):g}%"
    return f"{_fixed(100 * part, decimals)}%"


def number(value: Any, form: str = "") -> str:
    """Return a number as a sentence or a table should show it, whatever its size and sign.

    `form` is a format of Python's, such as ``.1f`` or ``.0%``, or ``g%`` for a percentage with no
    spare zeros. A unit may follow after a space. A unit in the plural, as in ``.0f spots``, agrees
    with the number. The unit ``dollars`` is written as a sign before the number.
    """
    style, _, unit = form.partition(" ")
    if isinstance(value, str) or not (parts := _FORM.fullmatch(style)):
        return f"{value:{style}} {unit}".rstrip()
    if math.isnan(value):
        return f"an undefined number of {unit}" if unit else "undefined"
    plus, digits, kind = parts.groups()
    size = float(abs(value)) if abs(value) >= _ROUNDING else 0.0
    if math.isinf(size):
        text = "∞"
    elif kind == "%":
        text = _percentage(size, int(digits or 0))
    elif kind == "f":
        text = _fixed(size, int(digits or 0))
    else:
        text = _general(100 * size, 10) + "%" if kind == "g%" else _general(size, int(digits or 6))
    sign = "" if not size else "−" if value < 0 else plus
    if unit == "dollars":
        return f"{sign}${text}" + "0" * bool(re.search(r"\.\d$", text))
    return f"{sign}{text} {unit.removesuffix('s') if text == '1' else unit}".rstrip()


def percent(chance: float) -> str:
    """Return a probability as a percentage with three digits. It is never written as 0."""
    if chance < 1e-12:
        return "under 0.0000000001%"
    rounded = Decimal(f"{100 * chance:.3g}")  # a Decimal can be written with no exponent
    return f"{rounded:f}%"


def share(part: float) -> str:
    """Return an observed share as a percentage. Unlike `percent`, it may be written as 0."""
    return percent(part) if part else "0%"


def kw(power: float) -> str:
    """Return a power with its unit, such as "7.4 kW" or "1,250 kW"."""
    return f"{power:,.0f} kW" if power >= 100 else f"{power:.3g} kW"


def kw_needed(power: float) -> str:
    """Return a power that is rounded up, so that the figure shown is itself enough."""
    scale = 1 if power >= 100 else 10 if power >= 10 else 100
    return kw(math.ceil(power * scale - 1e-7) / scale)


def supply(power: float) -> str:
    """Return a supply exactly as a scenario gives it, so that a reader can type it in."""
    return f"{power:,.7g} kW"


def spots(count: float) -> str:
    """Return a number of spots, such as "1 spot" or "20 spots"."""
    return number(round(count), "d spots")


def money(amount: float, rough: bool = False) -> str:
    """Return an amount in dollars, with cents below $1,000, or below $20 if it is `rough`."""
    size = f"{abs(amount):,.2f}" if abs(amount) < (20 if rough else 1000) else f"{abs(amount):,.0f}"
    return f"−${size}" if amount <= -0.005 else f"${size}"


def rough_money(amount: float) -> str:
    return money(amount, rough=True)


def yearly_money(amount: float, digits: int = 4) -> str:
    """Return a large amount in dollars, rounded to a few digits, since it is simulated."""
    rounded = round(float(f"{amount:.{digits}g}"))
    return f"{'−' if rounded < 0 else ''}${abs(rounded):,}"


def price(value: float) -> str:
    """Return a price with two decimals, or with more if it has fractions of a cent."""
    return f"{value:.2f}" if abs(value - round(value, 2)) < 1e-9 else f"{value:.7g}"


def listed(parts: Sequence[str]) -> str:
    """Return the parts as a list in a sentence, such as "a, b and c"."""
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def moment(hour: float, period_h: int) -> str:
    """Return a time such as "10:30", or "Tuesday 10:30" if the period is a week."""
    day, minute = divmod(round(hour * 60) % (period_h * 60), DAY_H * 60)
    clock = f"{minute // 60:02d}:{minute % 60:02d}"
    return f"{DAY_NAMES[day]} {clock}" if period_h == WEEK_H else clock


def interval(ends: Sequence[Any] | None, write: Callable[[float], str]) -> str:
    """Return a confidence interval as "low to high", or as one value if both ends read the same."""
    return " to ".join(dict.fromkeys(map(write, ends[:2]))) if ends else "one run only"


def rough_share(part: float) -> str:
    """Return a simulated share as a percentage, without the digits that are only noise."""
    if part < 1e-4:
        return "under 0.01%" if part else "0%"
    if part >= 0.99:  # round down, so that only the whole is written as 100%
        scale = 1e3 if part < 0.999 else 1e4
        return f"{100 * math.floor(part * scale + 1e-9) / scale:g}%"
    return f"{part:.1%}" if part >= 0.01 else f"{100 * part:.2g}%"


def duration(hours: float) -> str:
    """Return a length of time in hours, or in minutes if it is under 1.5 hours."""
    if hours >= 1.5:
        return f"{hours:,.1f} h" if hours < 10 else f"{hours:,.0f} h"
    return f"{60 * hours:.2g} min" if hours >= 1 / 600 or not hours else "under 0.1 min"


def consecutive_ranges(numbers: Sequence[int]) -> list[tuple[int, int]]:
    """Return the first and last of each run of consecutive numbers, such as (5, 9) for 5 to 9."""
    # Within a run, each number exceeds its position by the same amount.
    groups = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    runs = ([number for _, number in group] for _, group in groups)
    return [(run[0], run[-1]) for run in runs]
