"""The paper's sites under one parameter set."""

from functools import cache
from typing import Any

import numpy as np
from scipy.stats import poisson

from chargerisk.book.parameters import Values, for_chapter, read_set
from chargerisk.core.arrivals import Arrivals
from chargerisk.core.bounds import PaperBounds, bernstein
from chargerisk.core.continuous import Uniform
from chargerisk.core.deadlines import Deadlines
from chargerisk.core.drivers import Drivers
from chargerisk.core.levels import ServiceLevels
from chargerisk.operations.model.scenario import Scenario


def _site(given: Values, tariff: Any, stay: str = "desired_stay_h") -> Scenario:
    x, alpha, xi = (Uniform(*given[key]) for key in ("energy_kwh", "impatience_per_h", stay))
    return Scenario(Arrivals(given["arrivals_per_h"]), Drivers(x, alpha, xi), tariff)


def _menu(given: Values, rates: str = "rates_kw") -> ServiceLevels:
    return ServiceLevels(given[rates], given["prices_per_kwh"], given["parking_fee_per_h"])


def _quadratic(given: Values, target: str = "target_stay_h") -> Deadlines:
    return Deadlines(
        given["surge"], given["base_price_per_kwh"], given[target], given["max_rate_kw"]
    )


class CaseStudy:
    """The sites of Sections 4.1 and 4.2, with the parameter set "as-run" or "as-printed"."""

    def __init__(self, set_name: str) -> None:
        sections = read_set(set_name)
        study, pricing = (for_chapter(sections, c) for c in ("monte-carlo", "pricing"))
        self.menu, self.quadratic = _menu(study), _quadratic(study)
        self.levels = _site(study, self.menu)
        self.deadlines = _site(study, self.quadratic, "deadline_stay_h")
        self.fig6 = [_site(pricing, _menu(pricing, key)) for key in ("rates_kw", "new_rates_kw")]
        targets = "target_stay_h", "new_target_stay_h"
        self.fig7 = [_site(pricing, _quadratic(pricing, key)) for key in targets]


@cache
def bounds(site: Scenario) -> PaperBounds:
    """Return the paper's bounds for a site, at its mean arrival rate."""
    return PaperBounds.of(site.stays(), site.arrivals.rates_per_h.mean())


def gamma_as_stated(site: Scenario, power_kw: float) -> float:
    """Return γ as Theorem 1 states it, with P(η = m) in the sum. The proof has P(η_act = m)."""
    paper = bounds(site)
    kappa = power_kw // paper.mean_rate_kw
    cars = np.arange(np.ceil(power_kw / paper.max_rate_kw), kappa + 1)
    gap, variance = power_kw - cars * paper.mean_rate_kw, cars * paper.mean_square_rate_kw2
    terms = bernstein(gap, variance, paper.max_rate_kw) * poisson.pmf(cars, paper.mean_present)
    return min(1.0, terms.sum() + paper.delta_act(kappa))
