"""The result of a simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from chargerisk.logs.pattern import log_caveats
from chargerisk.model.scenario import Scenario
from chargerisk.model.streams import period_of
from chargerisk.risk.peaks import MONTH_H
from chargerisk.risk.simulation import Totals
from chargerisk.risk.tally import Interval, Tally

Figures = dict[str, Any]


def _entry(estimate: Interval) -> Figures:
    return {"simulated": estimate.value, "interval": estimate.ends}


def _beside(key: str, estimate: Interval) -> Figures:
    return {key: estimate.value, f"{key}_interval": estimate.ends}


def _each(estimate: Interval, scale: float, shift: int = 0) -> Interval:
    return Interval._make(end if end is None else end * scale + shift for end in estimate)


@dataclass(frozen=True)
class Simulation:
    """What `simulate` found, beside what was asked."""

    scenario: Scenario
    risk: float
    runs: int
    hours: float
    seed: int
    _totals: Totals = field(repr=False)
    _moments: Mapping[str, float] = field(repr=False)

    @property
    def spots(self) -> Tally:
        """The law of η."""
        return self._totals["spots"]

    @property
    def charging(self) -> Tally:
        """The law of η_act."""
        return self._totals["charging"]

    @property
    def power(self) -> Tally:
        """The law of Q."""
        return self._totals["power"]

    @property
    def daily_peak(self) -> Tally | None:
        """The law of a day's highest 15-minute mean power, if the runs last a day."""
        return self._totals.get("power_daily")

    @property
    def monthly_peak(self) -> Tally | None:
        """The same for a month of 30 days, if the runs last that long."""
        return self._totals.get("power_monthly")

    def to_dict(self) -> dict[str, Any]:
        """Everything, as ``chargerisk simulate --json`` prints it."""
        # A site is full when η ≥ spots, so it needs one spot more than the quantile of η.
        needed = _each(self.spots.quantile(self.risk), 1, 1)
        spots = _beside("mean", self.spots.mean()) | {"needed": _entry(needed)}
        if (limit := self.scenario.site.spots) is not None:
            spots |= {"limit": limit, "risk": _entry(self.spots.tail(limit - 1))}
        found: Figures = {
            "name": self.scenario.name,
            **{key: getattr(self, key) for key in ("risk", "runs", "hours", "seed")},
            "spots": spots,
            "power": self._load(self.power),
            "peaks": self._peaks("power"),
        }
        if "turned_away" in self._totals:
            found["finite"] = self._finite()
        if self._moments:
            found["period_h"] = period_of(self.scenario._streams())
            for part, name in ("spots", "spots"), ("power", "power"), ("finite", "finite_power"):
                found.get(part, {})["worst_hour"] = self._moments[name]
        return found | {"warnings": self._warnings()}

    def _load(self, law: Tally) -> Figures:
        found = _beside("mean_kw", law.mean()) | {"needed_kw": _entry(law.quantile(self.risk))}
        if law.limit is not None:
            found |= {"limit_kw": law.limit, "risk": _entry(law.tail(law.limit))}
        return found

    def _peaks(self, name: str) -> Figures:
        found: Figures = {}
        for span in "daily", "monthly":
            found[span] = None
            if law := self._totals.get(f"{name}_{span}"):
                points = {str(p): law.quantile(1 - p / 100).value for p in (5, 25, 50, 75, 95)}
                found[span] = self._load(law) | {"percentiles_kw": points}
        price, monthly = (
            self.scenario.site.demand_charge_per_kw,
            self._totals.get(f"{name}_monthly"),
        )
        if price is not None and monthly:
            found |= _beside("demand_charge_per_month", _each(monthly.mean(), price))
        return found

    def _finite(self) -> Figures:
        power = self._totals["finite_power"]
        found = _beside("turned_away", self._totals["turned_away"].share())
        found |= _beside("lost_energy_share", self._totals["lost_energy"].share())
        if self.scenario.tariff is not None:
            found |= _beside("lost_revenue_share", self._totals["lost_revenue"].share())
        found |= _beside("power_mean_kw", power.mean())
        found |= _beside("power_needed_kw", power.quantile(self.risk))
        return found | {"peaks": self._peaks("finite_power")}

    def _warnings(self) -> list[str]:
        found = log_caveats(self.scenario)
        for name, law in ("power needed", self.power), ("monthly peak", self.monthly_peak):
            level = law.quantile(self.risk).value if law else 0
            if law and level > 0 and law.tail(level).value == 0:
                found.append(
                    f"No run went past the {name} shown for a risk of {self.risk:g}: use more runs."
                )
        if not self.monthly_peak:
            found.append(
                f"The monthly peak and the demand charge need runs of {MONTH_H} hours or more."
            )
        return found
