"""Words and tables for the utility's bill, and for a limit on charging."""

from itertools import groupby

import numpy as np

from chargerisk.core.arrivals import DAY_H, DAY_NAMES
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.views.bills import Charges, LogBill, YearBill
from chargerisk.present import words
from chargerisk.present.summary import TextTable

_PARTS = "energy", "demand", "fixed", "total"


def _in_cents(charges: Charges) -> list[str]:
    amounts = (round(getattr(charges, part), 2) for part in _PARTS)
    return [f"{'−' * (each < 0)}${abs(each):,.2f}" for each in amounts]


def by_month(bill: LogBill | None) -> tuple[list[TextTable], list[str]]:
    """Return the table of a log's monthly bills, and the note that explains its marks."""
    if not bill:
        return [], []
    rows = [
        [
            each.month + " *" * each.partial,
            f"{each.kwh:,.0f}",
            f"{each.peak_kw:,.1f}",
            *_in_cents(each),
        ]
        for each in bill.months
    ]
    header = ["Month", "kWh", "Peak kW", *map(str.capitalize, _PARTS)]
    note = "The bill is for the whole meter, before tax."
    if any(each.partial for each in bill.months):
        note += (
            " * The log covers only part of this month, so the cars of its other days are missing."
        )
    return [TextTable(header, [*rows, ["All", "", "", *_in_cents(bill)]])], [note]


def for_a_year(bill: YearBill | None) -> list[str]:
    """Return a sentence on a year's bill."""
    if not bill:
        return []
    names = {"energy": "for energy", "demand": "in demand charges", "fixed": "in fixed charges"}
    amounts = {name: getattr(bill, part) for part, name in names.items()}
    parts = [f"{words.yearly_money(each)} {name}" for name, each in amounts.items() if each]
    split = f": {words.listed(parts)}" if len(parts) > 1 else ""
    return [
        f"The bill for the whole meter is about {words.yearly_money(bill.total)} a year{split}."
    ]


def _held_in_a_day(limits_kw: tuple[float, ...], supply_kw: float) -> list[str]:
    """Return phrases such as "at 0 kW from 16:00 to 23:00". A period may run past midnight."""
    runs = [(kw, list(hours)) for kw, hours in groupby(range(DAY_H), limits_kw.__getitem__)]
    if len(runs) > 1 and runs[0][0] == runs[-1][0]:
        runs = [*runs[1:-1], (runs[0][0], runs[-1][1] + runs[0][1])]
    spans = (
        (kw, f"from {hours[0]:02d}:00 to {hours[-1] + 1:02d}:00" if runs[1:] else "all day")
        for kw, hours in runs
    )
    return [f"at {words.supply(kw)} {span}" for kw, span in spans if kw < supply_kw]


def schedule(site: Site) -> list[str]:
    """Return a sentence for each kind of day on which a site limits its charging."""
    if (limit_kw := Supply(site).limit_kw) is None:
        return []
    days: dict[tuple[float, ...], list[str]] = {}
    for name, limits in zip(DAY_NAMES, np.resize(limit_kw, (7, DAY_H)).tolist(), strict=True):
        days.setdefault(tuple(limits), []).append(name)
    known = {tuple(DAY_NAMES[:5]): "weekdays", tuple(DAY_NAMES[5:]): "weekends"}
    sentences = []
    for limits_kw, names in days.items():
        when = known.get(tuple(names)) or words.listed([f"{name}s" for name in names])
        lead = "Hold" if len(days) == 1 else f"On {when}, hold"
        if held := _held_in_a_day(limits_kw, np.inf if site.power_kw is None else site.power_kw):
            sentences.append(f"{lead} the chargers {words.listed(held)}.")
    return sentences
