"""Pictures of the utility's bill, for the reports and the book."""

from calendar import month_abbr
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.site import Site
from chargerisk.operations.questions.views.bills import YearBill
from chargerisk.present.palette import BLUE, GREY, ORANGE
from chargerisk.present.plots import NARROW, time_axis
from chargerisk.present.plotted import quantities
from chargerisk.present.style import THOUSANDS, canvas, drawing, legend_below


def _on_a_weekday(hourly: np.ndarray) -> np.ndarray:
    """Return the mean of Monday to Friday in each hour, with the last value once more."""
    day = np.resize(hourly, (7, DAY_H))[:5].mean(axis=0)
    return np.append(day, day[-1])


@drawing
def load_and_price(site: Site, bills: Mapping[str, YearBill], width: float = NARROW) -> Figure:
    """Return a figure of the cars' mean power on a weekday, above the price of energy."""
    figure, (load, price) = canvas(2, height=4.2, width=width, sharex=True, height_ratios=[2, 1])
    hours, sheet = np.arange(DAY_H + 1), Rate(site).sheet
    for (label, bill), dashes in zip(bills.items(), ("-", "--"), strict=False):
        load.step(hours, _on_a_weekday(bill.cars_kw), dashes, where="post", label=label)
    months = np.zeros((1, 1)) if sheet.per_kwh is None else sheet.per_kwh
    by_month = np.array(list(map(_on_a_weekday, months)))
    price.step(hours, _on_a_weekday(Rate(site).per_kwh), color=GREY, where="post", label="_price")
    if np.ptp(by_month, axis=0).any():
        ends = by_month.min(axis=0), by_month.max(axis=0)
        price.fill_between(
            hours, *ends, step="post", color=GREY, alpha=0.25, lw=0, label="_seasons"
        )
    load.set(ylabel="Cars' mean power (kW)", ylim=0)
    price.set(ylabel="Price ($/kWh)", ylim=min(by_month.min(), 0))
    time_axis(price, DAY_H)
    quantities(load, x="Time of day (h)")
    return legend_below(figure, load, 2)


@drawing
def bill_by_month(bill: YearBill) -> Figure:
    """Return a figure of the parts of the bill in each month of the year."""
    figure, axes = canvas(height=4.2, width=NARROW)
    months, below = range(12), np.zeros(12)
    for part, colour in ("energy", BLUE), ("demand", ORANGE), ("fixed", GREY):
        if (amounts := getattr(bill.by_month, part)).any():
            axes.bar(months, amounts, bottom=below * (amounts > 0), color=colour, label=part)
            below = below + amounts.clip(0)
    axes.set_xticks(months, [name[0] for name in month_abbr[1:]])
    axes.set(xlabel="Month", ylabel="Bill ($)")
    axes.yaxis.set_major_formatter(THOUSANDS)
    axes.grid(False, axis="x")
    return legend_below(figure, axes, 3)
