"""Pictures of the choice of supply, for the report and the book."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chargerisk.operations.engine.limits import ONCE_A_YEAR
from chargerisk.operations.model.site import SHARING_RULES
from chargerisk.operations.questions.views.as_built import AsBuilt
from chargerisk.operations.questions.views.least_supply import SupplyTrials
from chargerisk.present.palette import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED
from chargerisk.present.plots import NARROW, ROUND_STEPS
from chargerisk.present.style import PERCENT, THOUSANDS, canvas, drawing, legend_below
from chargerisk.present.words import kw_needed

# The colour and the line style of each sharing rule.
_LOOKS = zip((BLUE, ORANGE, GREEN, PURPLE), ("-", "--", "-.", ":"), strict=True)
LOOKS = dict(zip(SHARING_RULES, _LOOKS, strict=True))


def _draw_by_rule(axes: Any, supplies_kw: Any, figure: Callable[[str, float], float]) -> None:
    for rule, (colour, dashes) in LOOKS.items():
        values = [figure(rule, float(kw)) for kw in supplies_kw]
        axes.plot(supplies_kw, values, dashes, color=colour, label=rule)
    axes.set(xlabel="Supply (kW)", xlim=supplies_kw[[0, -1]])
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=ROUND_STEPS))
    axes.xaxis.set_major_formatter(THOUSANDS)


def draw_delivered(axes: Any, trials: SupplyTrials, supplies_kw: Any) -> None:
    """Draw the share of the energy that each sharing rule delivers at these supplies."""
    _draw_by_rule(axes, supplies_kw, lambda rule, kw: 1 - trials.lost(rule, kw).value)
    axes.set(ylabel="Energy delivered")
    axes.yaxis.set_major_formatter(PERCENT)


def _mark_built(axes: Any, built: AsBuilt) -> None:
    supply, (low, high) = built.plan.operating.site.power_kw, axes.get_xlim()
    if supply is not None and low <= supply <= high:
        axes.axvline(supply, color=RED, ls="--", lw=1.5, label=f"built: {kw_needed(supply)}")


@drawing
def service_by_supply(built: AsBuilt) -> Figure:
    """Return a figure of the energy delivered against the supply, under each sharing rule.

    If drivers wait until they are charged, it shows their delay instead.
    """
    trials: Any = built.study.supply_trials
    delivered, waits = built.study.targets.delivered, trials.site.leave == "when-charged"
    needed = [trials.enough_kw(rule, delivered) for rule in SHARING_RULES]
    if shared := built.choice.shared:
        needed.append(shared.power_kw)
    supplies_kw = np.linspace((0.85 if waits else 0.7) * min(needed), 1.25 * max(needed) or 1, 13)
    figure, axes = canvas(height=3.7, width=NARROW)
    if waits:
        _draw_by_rule(axes, supplies_kw, lambda rule, kw: 60 * trials.delay_h(rule, kw))
        axes.set(ylabel="Mean delay (min)", ylim=(0, 60 * 3 * trials.allowed_delay_h or 1))
        axes.axhline(60 * trials.allowed_delay_h, color=GREY, lw=0.8, label="usual limit")
    else:
        draw_delivered(axes, trials, supplies_kw)
        axes.axhline(delivered * (1 - trials.unavoidable_loss), color=GREY, lw=0.8, label="target")
    if shared:
        service: Any = 60 * (shared.mean_delay_h or 0) if waits else shared.energy_delivered
        label = f"shared: {kw_needed(shared.power_kw)}"
        axes.plot(shared.power_kw, service, "o", color=INK, label=label)
    _mark_built(axes, built)
    return legend_below(figure, axes, 2)


@drawing
def monthly_peaks(built: AsBuilt) -> Figure:
    """Return a figure of the share of months whose peak is above each power, with no sharing."""
    peak: Any = built.unmanaged_peak
    yearly, supply = peak.quantile(ONCE_A_YEAR).value, built.plan.operating.site.power_kw or 0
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
    _mark_built(axes, built)
    return legend_below(figure, axes, 2)
