"""Trials of several sites on the same cars, so that chance hardly affects their differences."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.engine.measure import Measurement, measure
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.calendar import MONTH_DAYS, Calendar
from chargerisk.operations.engine.simulator.runner import Requests, run_site
from chargerisk.operations.model.site import Site


@dataclass(frozen=True, eq=False)
class Trials:
    """The cars of several runs, on which variants of `site` are tried.

    A run is metered and billed only if `metered_h` is above 0.
    """

    samples: Sequence[Requests]
    calendar: Calendar
    site: Site
    metered_h: float = 0.0
    _tried: dict[Site, Measurement] = field(default_factory=dict, repr=False, init=False)

    @classmethod
    def drawn(
        cls, operating: OperatingSite, runs: int, hours: float, key: list[int], metered: bool
    ) -> Self:
        """Return trials on random cars. `key` holds a seed, and then a number for each purpose."""
        rng = np.random.default_rng(np.random.SeedSequence(key[0], spawn_key=key[1:]))
        samples = [operating.requests(rng, hours) for _ in range(runs)]
        # A run that is shorter than a month stands for one, so that it still has a peak.
        month_days = int(np.clip(hours // DAY_H, 1, MONTH_DAYS))
        calendar = Calendar.of_run(hours, operating.period_h, month_days)
        return cls(samples, calendar, operating.site, hours if metered else 0.0)

    def at(self, site: Site) -> Measurement:
        """Return the measurement of this site on these cars."""
        if site not in self._tried:
            runs = (run_site(requests, site, self.metered_h) for requests in self.samples)
            self._tried[site] = measure(runs, self.calendar)
        return self._tried[site]
