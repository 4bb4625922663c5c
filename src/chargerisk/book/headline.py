"""The picture on the landing page."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from chargerisk.core.bounds import PaperBounds
from chargerisk.operations.questions.assess import Assessment
from chargerisk.present.palette import BLUE, GREY, RED
from chargerisk.present.style import PERCENT, THOUSANDS, canvas, drawing, legend_below
from chargerisk.present.words import kw_needed


@drawing
def findings(sites: Mapping[str, Assessment]) -> Figure:
    """Return a figure of each site's exact risk and γ, with the supply that each asks for."""
    figure, panels = canvas(1, len(sites), height=3.4, width=7.4, sharey=True)
    for axes, (title, result) in zip(panels, sites.items(), strict=True):
        paper = PaperBounds.of(result.stays, result.scenario.arrivals.rates_per_h.mean())
        curves = [
            (result.power_needed_kw, result.power_law.tail, "exact", BLUE, "-"),
            (paper.gamma_inverse(result.risk), paper.gamma, "the paper's bound", RED, "--"),
        ]
        least, most = sorted(curve[0] for curve in curves)
        mean = result.power_law.mean_kw
        limits = np.linspace(mean - 0.1 * (most - mean), most + 0.55 * (most - mean), 400)
        for needed, risk, label, colour, dashes in curves:
            axes.plot(limits, risk(limits), dashes, color=colour, label=label)
            axes.plot(needed, result.risk, "o", color=colour, label=f"_supply needed: {label}")
            side = -1 if needed == least else 1
            corner = {"ha": "right", "va": "top"} if side < 0 else {"ha": "left", "va": "bottom"}
            look = {"textcoords": "offset points", "color": colour, "weight": "bold"} | corner
            axes.annotate(kw_needed(needed), (needed, result.risk), (5 * side, 7 * side), **look)
        axes.axhline(result.risk, color=GREY, ls=":", lw=1.2, label="risk accepted")
        axes.set(title=title, yscale="log", ylim=(result.risk / 15, 1.3), xlabel="Supply (kW)")
        axes.xaxis.set_major_formatter(THOUSANDS)
        axes.locator_params(axis="x", nbins=4)
        axes.yaxis.set_major_formatter(PERCENT)
        axes.minorticks_off()
    panels[0].set(ylabel="Chance of an overload")
    return legend_below(figure, panels[0])
