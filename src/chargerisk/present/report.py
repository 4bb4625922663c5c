"""One self-contained web page, for someone who will never open Python."""

import base64
from collections.abc import Callable
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

import chargerisk
from chargerisk.planning.assess import Assessment
from chargerisk.present import inputs, plots, summary, words
from chargerisk.present.style import rendered


def html_report(result: Assessment) -> str:
    """The page that ``chargerisk assess --html`` writes. It loads nothing from elsewhere."""

    def pictures(draw: Callable[[Assessment, str], Figure]) -> dict[str, str]:
        drawn = {what: rendered(draw(result, what), "svg") for what in ("spots", "power")}
        return {what: base64.b64encode(svg).decode() for what, svg in drawn.items()}

    found, stays = result.to_dict(), result.stays
    shares = found["stays"].get("level_shares", [])
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("report.html").render(
        result=result,
        found=found,
        words=words,
        answer=summary.answer(result),
        full_site=summary.full_site(found),
        visit=summary.visit_rows(stays),
        levels=list(zip(stays.menu_kw, shares, strict=True)),
        inputs=inputs.rows(result.scenario),
        risk_curves=pictures(plots.risk_curve),
        profiles=pictures(plots.profile) if "profile" in found else None,
        version=chargerisk.__version__,
    )
