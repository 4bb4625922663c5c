"""Released module paths, forwarded silently to where their code is now."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

# This file runs before the command is ready for Ctrl-C, so it avoids `typing` and `importlib.abc`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The row of a package serves each of its modules that has no row of its own. A row may lead to a
# path that has itself moved.
MOVED = {
    "arrays": "core.arrays",
    "errors": "core.errors",
    "results": "operations.results",
    "forecast": "operations.forecast",
    "forecast.rehearsal": "operations.forecast.quick_backtests",
    "logs": "operations.logs",
    "logs.backtesting": "operations.forecast.backtest_result",
    "logs.fitting": "operations.forecast.fit_result",
    "model": "core",
    "model.elsewhere": "operations.model.elsewhere",
    "model.forecast_settings": "operations.model.forecast_settings",
    "model.goals": "operations.model.price_search",
    "model.hourly": "operations.model.hourly",
    "model.scenario": "operations.model.scenario",
    "model.sessions": "operations.model.sessions",
    "model.site": "operations.model.site",
    "model.streams": "core.traffic",
    "planning": "operations.planning",
    "planning.money": "operations.demand.money",
    "planning.optimizing": "operations.pricing.optimum",
    "planning.simulated": "operations.planning.simulate",
    "planning.spaces": "operations.pricing.spaces",
    "planning.worst_moments": "operations.demand.worst_moments",
    "pricing": "operations.pricing",
    "risk": "core",
    "risk.days": "operations.demand.days",
    "risk.demand": "operations.demand.demand",
    "risk.finite": "operations.demand.erlang",
    "risk.mean_counts": "operations.demand.mean_counts",
    "risk.profile": "operations.demand.screen",
    "simulation": "operations.site",
    "simulation.months": "operations.site.runs",
    "simulation.operation": "operations.site.operating",
    "simulation.paths": "core.monte_carlo",
    "simulation.peaks": "operations.site.meter",
    "simulation.sampling": "operations.planning.sampling",
    "simulation.site_run": "operations.site.runner",
    "simulation.study": "operations.planning.demand_runs",
    "simulation.tasks": "core.tasks",
    "simulation.workers": "operations.planning.workers",
    "operations.demand": "operations.engine.demand",
    "operations.design": "operations.questions.design",
    "operations.planning": "operations.questions.views",
    "operations.planning.assess": "operations.questions.assess",
    "operations.planning.demand_runs": "operations.questions.views.demand_tallies",
    "operations.planning.replay": "operations.questions.replay",
    "operations.planning.run_plan": "operations.engine.sampling.budget",
    "operations.planning.sampling": "operations.questions.paths",
    "operations.planning.simulate": "operations.questions.simulate",
    "operations.planning.workers": "operations.engine.sampling.workers",
    "operations.pricing": "operations.questions.pricing",
    "operations.scenario": "operations.model",
    "operations.site": "operations.engine.simulator",
    "operations.site.accepting": "operations.model.accepting",
    "operations.site.elsewhere": "operations.model.elsewhere",
    "operations.site.fleet": "operations.model.chargers",
    "operations.site.hourly": "operations.model.hourly",
    "operations.site.operating": "operations.engine.sampling.steady_state",
    "operations.site.priced_period": "operations.model.priced_period",
    "operations.site.runs": "operations.engine.measure",
    "operations.site.site": "operations.model.site",
    "operations.site.supply": "operations.questions.views.least_supply",
    "operations.site.trials": "operations.engine.sampling.same_cars",
}


def submodule(package: str, name: str) -> ModuleType:
    """Return a module that is asked for as an attribute of its package."""
    if name.startswith("_") or not find_spec(f"{package}.{name}"):
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


class Forwarder:
    """Imports an old path as the very module that the new path gives, and not as a copy."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        top, _dot, old = name.partition(".")
        package, _dot, module = old.rpartition(".")
        if top != "chargerisk" or not (old in MOVED or package in MOVED):
            return None
        path = MOVED.get(old) or f"{MOVED[package]}.{module}"
        if not (new := find_spec(f"chargerisk.{path}")):
            return None
        is_package = new.submodule_search_locations is not None
        loader: Any = self
        return ModuleSpec(name, loader, loader_state=new.name, is_package=is_package)

    def create_module(self, _: ModuleSpec) -> None:
        """Let Python create the module in its usual way."""

    def exec_module(self, module: Any) -> None:
        if hasattr(module, "__path__"):
            # The modules of an old package went to several new ones, so it cannot be one of them.
            module.__getattr__ = lambda name: submodule(module.__name__, name)
        else:
            sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
