"""Pictures of a back-test, for its report and for the book."""

from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from chargerisk.operations.forecast.backtest_result import Calibration, Scored
from chargerisk.present.palette import BLUE, GREY, ORANGE, RED
from chargerisk.present.plotted import decoration, quantities
from chargerisk.present.style import canvas, drawing, legend_below

HOUR_LABELS = {"all": "all hours", "busy": "busy hours"}
# Shares of 0 and 1 have no place on a logit scale, and are drawn at these limits.
_FLOOR, _CEILING = 0.001, 0.99
# The forecasts with no model, in the order in which one is chosen for the plot.
_BASELINES = {
    "baseline_tuned": "past quantiles, tuned",
    "baseline_recent": "last 8 weeks",
    "baseline_by_day_type": "past quantiles",
}


def draw_calibration(axes: Any, calibration: Calibration) -> None:
    """Draw the share of time above each forecast's quantiles, against the stated risk."""
    stated = 1 - np.array(calibration.percents) / 100
    baseline = next(model for model in _BASELINES if model in calibration.above)
    ends, top = [0.008, 0.92], 0.993
    decoration(axes.fill_between(ends, ends, top, color=RED, alpha=0.07, lw=0))
    axes.plot(ends, ends, color=GREY, lw=1, label="as stated")
    lines = [
        (calibration.above["paper"], "the paper's bound", RED, "s-", 1.2),
        (calibration.above[baseline], _BASELINES[baseline], ORANGE, "^-", 1.2),
        (calibration.expected, "ours, if exactly right", BLUE, ":", 1.5),
        (calibration.above["ours"], "ours", BLUE, "o-", 2),
    ]
    for shares, label, colour, style, width in lines:
        shown = np.clip(shares, _FLOOR, _CEILING)
        axes.plot(stated, shown, style, color=colour, lw=width, ms=4, label=label)
    axes.set(xscale="logit", yscale="logit", xlim=ends, ylim=(0.8 * _FLOOR, top))
    axes.set_xticks([0.01, 0.1, 0.5, 0.9], ["1%", "10%", "50%", "90%"])
    axes.set_yticks(
        [_FLOOR, 0.01, 0.1, 0.5, 0.9, _CEILING], ["≤ 0.1%", "1%", "10%", "50%", "90%", "≥ 99%"]
    )
    axes.minorticks_off()
    axes.set(xlabel="Stated risk", ylabel="Time above the quantile")
    above = f"Time above the quantile (share, limited to {_FLOOR:g} to {_CEILING:g})"
    quantities(axes, x="Stated risk (0 to 1)", y=above)


@drawing
def calibration_plot(test: Scored, what: str, hours: str) -> Figure:
    """Return the calibration plot for "spots" or "power", in "all" hours or the "busy" ones."""
    figure, axes = canvas(width=4.2, height=4.1)
    draw_calibration(axes, test.moments[what].calibration(hours))
    axes.set_title(HOUR_LABELS[hours].capitalize())
    return legend_below(figure, axes, 2)


def date_axis(axes: Any) -> None:
    """Mark a few dates on the horizontal axis."""
    locator = AutoDateLocator(maxticks=7, minticks=3)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def draw_days(axes: Any, test: Scored, what: str) -> None:
    """Draw each scored day's peak, and the peak of the forecast's 99% quantile."""
    (seen, quantile), days = test.day_by_day[what], test.scored_days
    size = 3.5 if len(days) < 300 else 1.8
    over = seen > quantile + 1e-6
    # Draw each week's highest quantile, since a step for each day would be too jagged to read.
    week = (days - days[0]).astype(int) // 7
    weekly = np.full(week[-1] + 2, np.nan)
    np.fmax.at(weekly, week, quantile)
    starts = days[0] + 7 * np.arange(len(weekly))
    axes.step(starts, weekly, where="post", color=BLUE, lw=1.5, label="highest 99% quantile")
    axes.plot(days[~over], seen[~over], "o", color=GREY, ms=size, mew=0, label="a day's peak")
    axes.plot(
        days[over], seen[over], "o", color=RED, ms=3.5, mew=0, label="above that day's quantile"
    )
    date_axis(axes)
    axes.set(ylabel="Cars on site" if what == "spots" else "Estimated power (kW)")
    axes.locator_params("y", integer=what == "spots")
    axes.set_ylim(0, max(1.06 * max(seen.max(), quantile.max()), 1, axes.get_ylim()[1]))


@drawing
def day_by_day(test: Scored, what: str) -> Figure:
    """Return a figure of each scored day's peak, for "spots" or "power"."""
    figure, axes = canvas(width=5.2, height=3.5)
    draw_days(axes, test, what)
    return legend_below(figure, axes, 2)
