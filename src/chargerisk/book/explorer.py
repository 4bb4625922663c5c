"""The explorer, which computes in the reader's browser, and the trends that its page claims."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from chargerisk.core.arrays import Array, floats
from chargerisk.core.arrivals import Arrivals
from chargerisk.core.continuous import Uniform
from chargerisk.core.counts import SpotsLaw
from chargerisk.core.curves import STEADY
from chargerisk.core.deadlines import Deadlines
from chargerisk.core.discrete import Constant
from chargerisk.core.drivers import Drivers
from chargerisk.core.levels import ServiceLevels
from chargerisk.core.power_law import PowerLaw
from chargerisk.core.stays import Stays
from chargerisk.files.bundled import example
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.site import Site
from chargerisk.present.templates import render

_FOLDER = Path(__file__).with_name("explorer_page")
# Each module imports only from those before it.
_MODULES = "stays bounds laws answer settings chart files results form page"
_WORKPLACE = Scenario(
    Arrivals(3),
    Drivers(Uniform(5, 25), Uniform(0, 4), Uniform(2, 9)),
    ServiceLevels([3.7, 7.4, 11], [0.25, 0.28, 0.32]),
    Site(spots=28, power_kw=80),
)


def script(modules: str = _MODULES) -> str:
    """Return the explorer's modules as one script, since a page on a disk cannot import any."""
    texts = ((_FOLDER / f"{name}.js").read_text(encoding="utf-8") for name in modules.split())
    return re.sub(r"(?m)^import .*;\n|^export ", "", "\n".join(texts))


def entries(site: Scenario, risk: float) -> dict[str, str] | None:
    """Return the text of each box for this site, or None if the page cannot describe the site."""
    drivers, tariff, rates = site.drivers, site.tariff, site.arrivals.rates_per_h
    if not isinstance(drivers, Drivers) or site.elsewhere or np.ptp(rates):
        return None
    ranges = {
        "energy": drivers.energy_kwh,
        "impatience": drivers.impatience_per_h,
        "stay": drivers.desired_stay_h,
    }
    is_uniform = all(isinstance(each, Uniform | Constant) for each in ranges.values())
    if not is_uniform or drivers.zero_share or drivers.charge_curve != STEADY:
        return None
    stays = site.stays()
    values = {
        "arrivals": rates[0],
        "spots": Chargers(site.site).spots or SpotsLaw.of(stays, rates[0]).quantile(risk),
        "supply": site.site.power_kw or np.ceil(PowerLaw.of(stays, rates[0]).quantile(risk)) or 1,
        "risk": 100 * risk,
    }
    for name, each in ranges.items():
        values |= {f"{name}-low": each.low, f"{name}-high": each.high}
    if isinstance(tariff, Deadlines):
        values |= {"surge": tariff.surge, "base": tariff.base_price_per_kwh}
        values |= {"target": tariff.target_stay_h, "fastest": tariff.max_rate_kw}
    elif isinstance(tariff, ServiceLevels):
        for level, pair in enumerate(zip(tariff.rates_kw, tariff.prices_per_kwh, strict=True), 1):
            values[f"rate-{level}"], values[f"price-{level}"] = pair
        values["fee"] = tariff.parking_fee_per_h
    else:
        return None
    kind = "deadline" if isinstance(tariff, Deadlines) else "menu"
    return {name: f"{value:.12g}" for name, value in values.items()} | {"kind": kind}


@dataclass(frozen=True)
class Settings:
    """A site with a menu and a site with deadlines, and the changes to try at each."""

    levels: Scenario
    deadlines: Scenario
    risk: float
    arrivals_per_h: Sequence[float]
    price_gaps: Sequence[float]
    parking_fees: Sequence[float]
    target_stays_h: Sequence[float]

    def html(self) -> str:
        """Return the explorer. A site that is not the paper's becomes one more preset."""
        sites = {
            "The paper's site, with service levels": example("levels-as-run"),
            "The paper's site, with deadlines": example("deadline-as-run"),
            "A busy site where the bound fails": example("counterexample-deadline"),
            "A workplace, with steady arrivals": _WORKPLACE,
        }
        own = {"Your site, with service levels": self.levels}
        own["Your site, with deadlines"] = self.deadlines
        sites = {name: site for name, site in own.items() if site not in sites.values()} | sites
        presets = {name: each for name, s in sites.items() if (each := entries(s, self.risk))}
        return render(
            _FOLDER / "explorer.html",
            names=list(presets),
            presets=json.dumps(presets),
            style=(_FOLDER / "explorer.css").read_text(encoding="utf-8"),
            script=f'(() => {{\n"use strict";\n{script()}}})();',
        )

    def _under_menus(self) -> list[list[Stays]]:
        menu = self.levels.tariff
        assert isinstance(menu, ServiceLevels)

        def stays(gap: float, fee: float) -> Stays:
            prices = menu.prices_per_kwh[0] + gap * np.arange(len(menu.rates_kw))
            return replace(self.levels, tariff=ServiceLevels(menu.rates_kw, prices, fee)).stays()

        return [[stays(gap, fee) for fee in self.parking_fees] for gap in self.price_gaps]

    def _needs(self, tables: Sequence[Stays]) -> Array:
        """Return the exact spots and kW needed, as two arrays by table and arrival rate."""

        def needed(stays: Stays, rate: float) -> tuple[int, float]:
            spots, power = SpotsLaw.of(stays, rate), PowerLaw.of(stays, rate)
            return spots.quantile(self.risk), power.grid.quantile(self.risk)

        sizes = [[needed(stays, rate) for rate in self.arrivals_per_h] for stays in tables]
        return np.moveaxis(floats(sizes), -1, 0)

    def menu_needs(self) -> Array:
        """Return the exact spots and kW needed, as two arrays by gap, fee and arrival rate."""
        return np.stack([self._needs(by_fee) for by_fee in self._under_menus()], axis=1)

    def deadline_needs(self) -> Array:
        """Return the exact spots and kW needed, as two arrays by target stay and arrival rate."""
        tariff = self.deadlines.tariff
        assert isinstance(tariff, Deadlines)
        tariffs = (replace(tariff, target_stay_h=hours) for hours in self.target_stays_h)
        return self._needs([replace(self.deadlines, tariff=each).stays() for each in tariffs])

    def mean_rates_kw(self) -> Array:
        """Return the mean rate that drivers choose from the menu, by gap and fee."""
        rates = [[each.mean_rate_kw for each in by_fee] for by_fee in self._under_menus()]
        return floats(rates).round(6)


# Released notebooks use these two names.
settings = Settings


def explorer(levels: Scenario, deadlines: Scenario, risk: float, *tried: Sequence[float]) -> str:
    """Return the explorer's HTML."""
    return Settings(levels, deadlines, risk, *tried).html()
