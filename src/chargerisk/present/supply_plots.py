"""Pictures of the choice of supply, for the report and the book."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chargerisk.operations.engine.limits import ONCE_A_YEAR
from chargerisk.operations.model.site import SHARING_RULES
from chargerisk.operations.questions.views.as_built import AsBuilt
from chargerisk.operations.questions.views.least_supply import ServiceCurves
from chargerisk.present import words
from chargerisk.present.palette import BLUE, GREEN, GREY, INK, ORANGE, PURPLE
from chargerisk.present.plots import NARROW, ROUND_STEPS
from chargerisk.present.style import PERCENT, THOUSANDS, canvas, drawing, legend_below
from chargerisk.present.words import kw_needed

# The colour and the line style of each sharing rule.
_LOOKS = zip((BLUE, ORANGE, GREEN, PURPLE), ("-", "--", "-.", ":"), strict=True)
LOOKS = dict(zip(SHARING_RULES, _LOOKS, strict=True))


def _draw_by_rule(axes: Any, supplies_kw: Any, values: Mapping[str, Any]) -> None:
    for rule, (colour, dashes) in LOOKS.items():
        axes.plot(supplies_kw, values[rule], dashes, color=colour, label=rule)
    axes.set(xlabel="Supply (kW)", xlim=supplies_kw[[0, -1]])
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=ROUND_STEPS))
    axes.xaxis.set_major_formatter(THOUSANDS)


def draw_delivered(axes: Any, supplies_kw: Any, shares: Mapping[str, Any]) -> None:
    """Draw the share of the energy that each sharing rule delivers at these supplies."""
    _draw_by_rule(axes, supplies_kw, shares)
    axes.set(ylabel="Energy delivered")
    axes.yaxis.set_major_formatter(PERCENT)


def _mark_advised(axes: Any, built: AsBuilt) -> None:
    supply, (low, high) = built.operating.site.power_kw, axes.get_xlim()
    if supply is not None and low <= supply <= high:
        axes.axvline(supply, color=INK, ls="--", lw=1.5, label=f"advised: {words.supply(supply)}")


@drawing
def service_by_supply(built: AsBuilt, curves: ServiceCurves) -> Figure:
    """Return a figure of the energy delivered against the supply, under each sharing rule.

    If drivers wait until they are charged, it shows their delay instead.
    """
    (supplies_kw, values, limit), (figure, axes) = curves, canvas(height=3.7, width=NARROW)
    if built.operating.site.leave == "when-charged":
        _draw_by_rule(axes, supplies_kw, {rule: 60 * hours for rule, hours in values.items()})
        limit *= 60
        axes.set(ylabel="Mean delay and wait (min)", ylim=(0, 3 * limit or 1))
    else:
        draw_delivered(axes, supplies_kw, values)
    axes.axhline(limit, color=GREY, lw=0.8, label="limit")
    _mark_advised(axes, built)
    return legend_below(figure, axes, 2)


@drawing
def monthly_peaks(built: AsBuilt) -> Figure:
    """Return a figure of the share of months whose peak is above each power, with no sharing."""
    peak: Any = built.unmanaged_peak
    yearly, supply = peak.quantile(ONCE_A_YEAR).value, built.operating.site.power_kw or 0
    low, high = 0.93 * peak.quantile(0.995).value, 1.05 * peak.quantile(0.005).value or 1
    if 0.7 * low < supply < 1.3 * high:
        low, high = min(low, 0.97 * supply), max(high, 1.03 * supply)
    powers_kw = np.linspace(low, high, 300)
    figure, axes = canvas(height=3.7, width=NARROW)
    axes.plot(powers_kw, [peak.tail(kw).value for kw in powers_kw], color=BLUE, label="unmanaged")
    axes.plot(yearly, ONCE_A_YEAR, "o", color=INK, label=f"once a year: {kw_needed(yearly)}")
    axes.set(
        xlabel="Highest 15-minute mean (kW)", ylabel="Months with a higher peak", xlim=(low, high)
    )
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=ROUND_STEPS))
    axes.xaxis.set_major_formatter(THOUSANDS)
    axes.yaxis.set_major_formatter(PERCENT)
    _mark_advised(axes, built)
    return legend_below(figure, axes, 2)
