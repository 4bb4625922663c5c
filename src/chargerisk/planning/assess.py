"""What a site needs, and its risk as built."""

import json
import math
from dataclasses import dataclass, field
from typing import Any

from chargerisk.errors import probability
from chargerisk.logs.pattern import log_caveats
from chargerisk.model.scenario import Scenario
from chargerisk.model.sessions import Sessions
from chargerisk.model.stays import Stays
from chargerisk.planning import full_site
from chargerisk.planning.worst import Worst
from chargerisk.risk.bounds import PaperBounds
from chargerisk.risk.counts import SpotsLaw
from chargerisk.risk.demand import Demand
from chargerisk.risk.power_law import BRACKET, PowerLaw
from chargerisk.risk.valid_bounds import PowerBounds

Figures = dict[str, Any]
_BOUNDS = ("weighted", "bernstein", "chernoff")


@dataclass(frozen=True)
class Assessment:
    """What `assess` found. With time-varying arrivals, each figure is for its worst moment.

    Fields
    ------
    scenario, risk
        What was asked.
    stays
        The law of stays among arrivals.
    spots_law, power_law
        The exact laws of η and Q, for further questions.
    warnings
        Anything that a reader of the figures should know.
    """

    scenario: Scenario
    risk: float
    stays: Stays = field(repr=False)
    spots_law: SpotsLaw = field(repr=False)
    power_law: PowerLaw = field(repr=False)
    warnings: tuple[str, ...]
    _figures: Figures = field(repr=False)

    @property
    def spots_needed(self) -> int:
        """The fewest spots that keep the chance of a full site within `risk`."""
        return self._figures["spots"]["needed"]["exact"]

    @property
    def power_needed_kw(self) -> float:
        """The least supply that is exceeded with chance `risk` or less."""
        return self._figures["power"]["needed_kw"]["exact"]

    @property
    def spots_risk(self) -> float | None:
        """P(η ≥ spots) for the site as built, if its spots are given."""
        return self._figures["spots"].get("risk", {}).get("exact")

    @property
    def power_risk(self) -> float | None:
        """P(Q > power_kw) for the site as built, if its supply is given."""
        return self._figures["power"].get("risk", {}).get("exact")

    def to_dict(self) -> dict[str, Any]:
        """Everything, as ``chargerisk assess --json`` prints it."""
        asked = {"name": self.scenario.name, "risk": self.risk}
        return asked | json.loads(json.dumps(self._figures)) | {"warnings": list(self.warnings)}


def _spots(law: SpotsLaw, limit: int | None, risk: float) -> Figures:
    found = {"mean": law.mean, "needed": {"exact": law.quantile(risk)}}
    if limit is not None:
        found |= {"limit": limit, "risk": {"exact": law.tail(limit)}, "excess": law.excess(limit)}
    return found


def _power(worst: Worst) -> Figures:
    def bracketed(value: float, ends: tuple[float, float]) -> Figures:
        return {"exact": value, "lower": ends[0], "upper": ends[1]}

    law, risk, limit = worst.power[1], worst.risk, worst.limit_kw
    found = {
        "mean_kw": law.mean_kw,
        "needed_kw": bracketed(law.quantile(risk), law.quantile_bracket(risk)),
    }
    if limit is not None:
        law = worst.overload[1]
        chance = bracketed(law.tail(limit), law.tail_bracket(limit))
        found |= {"limit_kw": limit, "risk": chance, "excess_kw": law.excess(limit)}
    return found


def _add_bounds(spots: Figures, power: Figures, demand: Demand, risk: float) -> None:
    paper = PaperBounds.of(demand.stays, demand.arrivals_per_h)
    valid = PowerBounds.of(demand.stays, demand.arrivals_per_h)
    spots["needed"]["paper"] = math.ceil(paper.delta_inverse(risk))
    power["needed_kw"]["paper"] = paper.gamma_inverse(risk)
    power["needed_kw"] |= {name: getattr(valid, f"{name}_inverse")(risk) for name in _BOUNDS}
    if "risk" in spots:
        spots["risk"]["paper"] = paper.delta(spots["limit"])
    if "risk" in power:
        power["risk"]["paper"] = paper.gamma(power["limit_kw"])
        power["risk"] |= {name: getattr(valid, name)(power["limit_kw"]) for name in _BOUNDS}


def _warnings(figures: Figures) -> list[str]:
    found = []
    needed, risk = figures["power"]["needed_kw"], figures["power"].get("risk", {})
    if risk.get("paper", 1) < risk.get("exact", 0):
        found.append(
            f"The paper's bound understates the risk on power here: it claims at most "
            f"{100 * risk['paper']:.3g}%, and the exact risk is {100 * risk['exact']:.3g}%."
        )
    elif needed.get("paper", math.inf) < needed["exact"]:
        found.append(
            f"The paper's bound understates the risk on power here: it asks for "
            f"{needed['paper']:,.0f} kW, and the site needs {needed['exact']:,.0f} kW."
        )
    if needed["upper"] - needed["lower"] > BRACKET * needed["lower"] * (1 + 1e-9):
        found.append(
            f"The finest grid allowed brackets the power needed only between "
            f"{needed['lower']:,.1f} and {needed['upper']:,.1f} kW."
        )
    if (held := figures["stays"].get("held_back_share", 0)) >= 1e-3:
        found.append(
            f"The rate limit holds back {held:.1%} of drivers, who would pay to leave sooner."
        )
    return found


def assess(scenario: Scenario, risk: float = 0.01) -> Assessment:
    """Find the spots and kW that keep each chance of running short within `risk`."""
    risk, site = probability(risk), scenario.site
    demand = Demand.of(scenario)
    worst = Worst(demand, risk, site.power_kw)
    (spots_hour, spots_law), (power_hour, power_law) = worst.spots, worst.power
    spots, power = _spots(spots_law, site.spots, risk), _power(worst)
    stays = demand.stays_to_report(scenario)
    figures: Figures = {"stays": stays.summary(), "spots": spots, "power": power}
    if demand.is_poisson_and_steady:
        _add_bounds(spots, power, demand, risk)
    if demand.period_h > 1:
        spots["worst_hour"], power["worst_hour"] = spots_hour, power_hour
        if site.power_kw is not None:
            power["riskiest_hour"] = worst.overload[0]
        figures |= {"period_h": demand.period_h, "profile": worst.curves(site.spots)}
    warnings = _warnings(figures) + log_caveats(scenario)
    if isinstance(scenario.drivers, Sessions):
        power["is_estimate"] = True
    if site.spots is not None:
        if demand.is_poisson_and_steady:
            figures["finite"] = full_site.exactly(
                demand, site.spots, risk, site.power_kw, power_law
            )
        elif finite := full_site.by_simulation(demand, site.spots, risk, power):
            figures["finite"] = finite
        else:
            warnings.append(
                "The site is too large to simulate here, so cars turned away are left out."
            )
    return Assessment(scenario, risk, stays, spots_law, power_law, tuple(warnings), figures)
