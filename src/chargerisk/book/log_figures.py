"""Figures for the chapter on real data."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from chargerisk.book.rival_forecasts import RivalScores
from chargerisk.core.arrays import ratio
from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.forecast.backtest import RollingCars
from chargerisk.operations.forecast.backtest_result import Backtest, Scored
from chargerisk.operations.forecast.rivals import STEPS_PER_H
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.sessions import Sessions, hour_of_day, is_weekend, some
from chargerisk.present.backtest_plots import HOUR_LABELS, date_axis, draw_calibration
from chargerisk.present.palette import BLUE, GREY, INK, ORANGE, RED
from chargerisk.present.plots import time_axis
from chargerisk.present.plotted import CAR_COUNT, points, quantities
from chargerisk.present.style import canvas, drawing, legend_below


@drawing
def habits(sites: Mapping[str, Scenario]) -> Figure:
    """Return a figure of the arrival rate and the mean stay, by hour of a weekday."""
    figure, (left, right) = canvas(1, 2, height=3.3)
    for (name, site), dashes in zip(sites.items(), ("-", "--"), strict=False):
        log, rates = site.drivers, site.arrivals.rates_per_h[: 5 * DAY_H].reshape(5, -1).mean(0)
        assert isinstance(log, Sessions)
        weekdays = some(log, ~is_weekend(log.arrival))
        count, hours = (
            np.bincount(hour_of_day(weekdays), w, DAY_H) for w in (None, weekdays.parked_h)
        )
        stay = ratio(hours, count * (count >= 20), np.nan)
        left.plot(np.arange(DAY_H) + 0.5, rates, dashes, label=name)
        right.plot(np.arange(DAY_H) + 0.5, stay, dashes, label=f"_{name}")
    for axes, label in (left, "Arrivals (cars/h)"), (right, "Mean stay (h)"):
        time_axis(axes, DAY_H)
        axes.set(ylabel=label, ylim=0, xlabel="Hour of arrival")
    return legend_below(figure, left)


@drawing
def held_out(tests: Mapping[str, Backtest]) -> Figure:
    """Return a figure of the cars on every held-out weekday, with each model's 99% quantile."""
    figure, panels = canvas(len(tests), height=6, sharex=True)
    hour = np.arange(DAY_H * STEPS_PER_H) / STEPS_PER_H
    models = (
        ("ours", "ours", BLUE, "-"),
        ("paper", "the paper's bound", RED, "--"),
        ("baseline_by_day_type", "past quantiles", ORANGE, ":"),
    )
    for axes, (name, test) in zip(panels, tests.items(), strict=True):
        days, quantiles = test.seen["spots"][~is_weekend(test.scored_days)], test.levels["spots"]
        # One line with breaks between the days, which keeps the file small.
        broken = np.column_stack([days, np.full(len(days), np.nan)]).ravel()
        hours = np.tile(np.append(hour, np.nan), len(days))
        (line,) = axes.plot(hours, broken, color=GREY, lw=0.4, alpha=0.45, label="a weekday")
        dates = np.datetime_as_string(test.scored_days[~is_weekend(test.scored_days)])
        points(line, hours, broken, {"Day (date)": dates.repeat(len(hour) + 1)})
        quantities(axes, y=CAR_COUNT)
        for model, label, colour, dashes in models:
            axes.plot(hour, quantiles[model][2, :, -1], dashes, color=colour, label=label)
        time_axis(axes, DAY_H)
        axes.set(title=name, ylabel="Cars on site", ylim=0)
        axes.label_outer()
    legend_below(figure, panels[0], 4)
    figure.legends[0].get_lines()[0].set(lw=1, alpha=1, color=INK)
    return figure


@drawing
def calibration(tests: Mapping[str, Scored | RivalScores], what: str) -> Figure:
    """Return calibration plots, with a row for each site: all hours, and then the busy hours."""
    figure, panels = canvas(len(tests), 2, height=6.4, sharex=True, sharey=True, squeeze=False)
    for row, (name, test) in zip(panels, tests.items(), strict=True):
        for axes, (hours, label) in zip(row, HOUR_LABELS.items(), strict=True):
            draw_calibration(axes, test.moments[what].calibration(hours))
            axes.set_title(f"{name}, {label}")
            axes.label_outer()
    return legend_below(figure, panels[0, 0])


@drawing
def growing(tests: Mapping[str, Scored | RollingCars]) -> Figure:
    """Return a figure of each day's peak in the thinned log, with a panel for each forecast."""
    figure, panels = canvas(1, len(tests), height=3.6, sharey=True)
    for axes, (title, test) in zip(panels, tests.items(), strict=True):
        days = test.scored_days
        seen, quantile = test.moments["spots"].daily_peaks(len(days))
        over = seen > quantile
        axes.plot(days, quantile, "_", color=BLUE, ms=3, mew=1.6, label="a day's 99% quantile")
        for chosen, marker, colour, label in (
            (~over, "o", GREY, "a day's most cars"),
            (over, "^", RED, "above that day's quantile"),
        ):
            axes.plot(days[chosen], seen[chosen], marker, color=colour, ms=4, mew=0, label=label)
        date_axis(axes)
        axes.set(title=title, ylabel="Cars on site, in a thinned log")
        quantities(axes, x="Day (date)", y=CAR_COUNT)
        axes.label_outer()
    panels[0].set_ylim(bottom=-0.02 * panels[0].get_ylim()[1])
    return legend_below(figure, panels[0])
