"""A report as one self-contained web page, for a reader who does not use Python."""

import base64
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import chargerisk
from chargerisk.operations.forecast.backtest_result import Backtest
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.site import Site
from chargerisk.operations.questions.assess import Assessment
from chargerisk.operations.questions.design.cheap_hours import has_cheap_hours
from chargerisk.operations.questions.design.design_result import Design
from chargerisk.operations.questions.views.as_built import AsBuilt
from chargerisk.present import (
    assess_summary,
    backtest_plots,
    backtest_summary,
    bill_plots,
    design_plots,
    design_summary,
    inputs,
    plots,
    supply_plots,
    words,
)
from chargerisk.present.kind_summary import demand_table, service_table
from chargerisk.present.limit_words import TRUE_DEPARTURES
from chargerisk.present.many_sites import SiteRow
from chargerisk.present.style import rendered
from chargerisk.present.summary import Summary
from chargerisk.present.templates import render

# What a reader would type: a quoted command, a flag, a table of the file, a setting or a key.
_TYPED = re.compile(r'(`[^`]+`|--[a-z][a-z-]+|\[[a-z]+\]|\w+ = "[\w-]+"|\b[a-z]+(?:_[a-z]+)+\b)')


def _encoded(figure: Figure) -> str:
    """Return a figure as SVG in base64, to be embedded in the page."""
    return base64.b64encode(rendered(figure, "svg")).decode()


def _filled(template: str, **values: Any) -> str:
    path = Path(__file__).with_name(template)
    return render(path, version=chargerisk.__version__, split=_TYPED.split, **values)


def _page(template: str, result: Assessment | Backtest | Design, **values: Any) -> str:
    shared = {"title": result.name or "Charging site", "warnings": result.warnings}
    return _filled(template, result=result, **shared, **values)


def html_report(result: Assessment | Backtest | Design) -> str:
    """Return a report on an assessment, a back-test or a design, as one web page.

    It is the page that ``--html`` writes. Its figures are embedded, so it needs no other file.

    Parameters
    ----------
    result : Assessment, Backtest or Design
        The result of `assess`, `backtest` or `design`.

    Returns
    -------
    str
        The HTML of the page. Save it as UTF-8.

    Examples
    --------
    >>> import chargerisk as cr
    >>> page = cr.html_report(cr.assess(cr.example("levels-as-run")))
    >>> page.splitlines()[0]
    '<!doctype html>'
    """
    if isinstance(result, Design):
        return _of_design(result)
    return _of_backtest(result) if isinstance(result, Backtest) else _of_assessment(result)


def sites_report(rows: Sequence[SiteRow], summary: Summary) -> str:
    """Return one page with the table of many sites, and then the advice for each."""
    shown = {"title": "Charging sites", "warnings": (), "headline": summary.answer}
    return _filled("sites.html", result=rows, summary=summary, **shown)


def _bill_pictures(site: Site, sides: Mapping[str, AsBuilt | None]) -> dict[str, str] | None:
    """Return the plots of the load and of the first side's bill, if the rate is more than flat."""
    bills = {
        name: each.bill_per_year for name, each in sides.items() if each and each.bill_per_year
    }
    if not bills or not (Rate(site).table or has_cheap_hours(site)):
        return None
    name, bill = next(iter(bills.items()))
    load, months = bill_plots.load_and_price(site, bills), bill_plots.bill_by_month(bill)
    return {"load": _encoded(load), "months": _encoded(months), "of": name}


def _of_design(result: Design) -> str:
    sides = {
        "this design": result.best.as_built,
        "present site": result.present.as_built if result.present else None,
    }
    return _page(
        "design.html",
        result,
        bill=_bill_pictures(result.scenario.site, sides),
        headline=design_summary.verdict(result),
        kinds=service_table(result.best.chargers),
        tariff=design_summary.tariff_rows(result),
        table=design_summary.comparison(result),
        map=_encoded(design_plots.profit_map(result)),
        notes=design_summary.notes(result),
        inputs=design_summary.input_rows(result),
    )


def _of_backtest(result: Backtest) -> str:
    summary, test = backtest_summary.of_backtest(result), result.rolling or result
    quantities = [
        {
            "table": table,
            "calibration": {
                label: _encoded(backtest_plots.calibration_plot(test, what, hours))
                for hours, label in backtest_plots.HOUR_LABELS.items()
            },
            "days": _encoded(backtest_plots.day_by_day(test, what)),
        }
        for what, table in zip(backtest_summary.QUANTITIES, summary.tables, strict=True)
    ]
    return _page(
        "backtest.html", result, headline=summary.answer, quantities=quantities, notes=summary.notes
    )


def _of_assessment(result: Assessment) -> str:
    def pictures(draw: Callable[[Assessment, str], Figure]) -> dict[str, str]:
        return {what: _encoded(draw(result, what)) for what in ("spots", "power")}

    opening, advice = assess_summary.opening(result), result.advice
    shown: Any = {"headline": opening.answer, "opening": opening}
    if result.stays.stay_share == 0:
        return _page("report.html", result, inputs=inputs.input_rows(result.scenario), **shown)
    built = advice.as_built if advice else None
    sides = {"the site now": result.as_built}
    if advice and advice.action != "keep":
        sides["as advised"] = built
    curves = built.service_curves() if built else None
    return _page(
        "report.html",
        result,
        **shown,
        words=words,
        present=assess_summary.present_site(result),
        kinds=assess_summary.kind_tables(result),
        demand_by_kind=demand_table(result.spots.chargers),
        bill=_bill_pictures(result.scenario.site, sides),
        others=assess_summary.other_supplies(advice) if advice else [],
        delivered=built and curves and _encoded(supply_plots.service_by_supply(built, curves)),
        peaks=built and built.unmanaged_peak and _encoded(supply_plots.monthly_peaks(built)),
        true_departures=TRUE_DEPARTURES,
        demand=assess_summary.demand(result),
        visit=assess_summary.visit_rows(result.stays),
        levels=assess_summary.level_shares(result.stays),
        inputs=inputs.input_rows(result.scenario),
        risk_curves=pictures(plots.risk_curve),
        profiles=pictures(plots.profile) if result.profile else None,
    )
