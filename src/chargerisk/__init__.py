"""How many spots, how many kW and which prices an electric-vehicle charging site needs."""

import sys
from importlib import import_module

from chargerisk import _moved

# Type checkers take this to be true. The module `typing` is slow to import.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from chargerisk.core.arrivals import Arrivals
    from chargerisk.core.bounds import PaperBounds
    from chargerisk.core.continuous import LogNormal, Normal, Uniform
    from chargerisk.core.convex_price import ConvexDeadlines
    from chargerisk.core.counts import SpotsLaw
    from chargerisk.core.deadlines import Deadlines
    from chargerisk.core.discrete import Constant, Empirical
    from chargerisk.core.drivers import Drivers
    from chargerisk.core.errors import InputError, NoTariffFits
    from chargerisk.core.levels import ServiceLevels
    from chargerisk.core.menu import Menu
    from chargerisk.core.power_law import PowerLaw
    from chargerisk.core.stays import Stays
    from chargerisk.core.tally import Interval, Tally
    from chargerisk.core.valid_bounds import PowerBounds
    from chargerisk.files.bundled import example
    from chargerisk.files.saving import save_scenario
    from chargerisk.files.scenario_file import load_scenario
    from chargerisk.operations.forecast.backtest import backtest
    from chargerisk.operations.forecast.backtest_result import Backtest
    from chargerisk.operations.forecast.fit import fit
    from chargerisk.operations.forecast.fit_result import Fit
    from chargerisk.operations.model.design_search import DesignSearch
    from chargerisk.operations.model.elsewhere import Elsewhere
    from chargerisk.operations.model.forecast_settings import ForecastSettings
    from chargerisk.operations.model.hourly import HourlyTariff
    from chargerisk.operations.model.price_search import PriceSearch
    from chargerisk.operations.model.scenario import Scenario
    from chargerisk.operations.model.sessions import Sessions
    from chargerisk.operations.model.site import Site
    from chargerisk.operations.model.utility import Utility
    from chargerisk.operations.questions.assess import Assessment, assess
    from chargerisk.operations.questions.design.design import design
    from chargerisk.operations.questions.design.design_result import Design, NoDesignFits
    from chargerisk.operations.questions.paths import sample_paths
    from chargerisk.operations.questions.pricing.optimize import optimize
    from chargerisk.operations.questions.pricing.optimum import Optimum
    from chargerisk.operations.questions.replay import Replay, replay
    from chargerisk.operations.questions.simulate import simulate
    from chargerisk.operations.questions.simulation import Simulation
    from chargerisk.present.report import html_report

__version__ = "0.1.0"

# Each name is imported on first use. So `core` loads with NumPy and SciPy alone, and the command
# can prepare for Ctrl-C before any slow import.
_LAZY = {
    "core.arrivals": "Arrivals",
    "core.bounds": "PaperBounds",
    "core.continuous": "LogNormal Normal Uniform",
    "core.convex_price": "ConvexDeadlines",
    "core.counts": "SpotsLaw",
    "core.deadlines": "Deadlines",
    "core.discrete": "Constant Empirical",
    "core.drivers": "Drivers",
    "core.errors": "InputError NoTariffFits",
    "core.levels": "ServiceLevels",
    "core.menu": "Menu",
    "core.power_law": "PowerLaw",
    "core.stays": "Stays",
    "core.tally": "Interval Tally",
    "core.valid_bounds": "PowerBounds",
    "files.bundled": "example",
    "files.saving": "save_scenario",
    "files.scenario_file": "load_scenario",
    "operations.questions.design.design": "design",
    "operations.questions.design.design_result": "Design NoDesignFits",
    "operations.forecast.backtest": "backtest",
    "operations.forecast.backtest_result": "Backtest",
    "operations.forecast.fit": "fit",
    "operations.forecast.fit_result": "Fit",
    "operations.questions.assess": "Assessment assess",
    "operations.questions.replay": "Replay replay",
    "operations.questions.paths": "sample_paths",
    "operations.questions.simulate": "simulate",
    "operations.questions.simulation": "Simulation",
    "operations.questions.pricing.optimize": "optimize",
    "operations.questions.pricing.optimum": "Optimum",
    "operations.model.design_search": "DesignSearch",
    "operations.model.forecast_settings": "ForecastSettings",
    "operations.model.price_search": "PriceSearch",
    "operations.model.scenario": "Scenario",
    "operations.model.sessions": "Sessions",
    "operations.model.elsewhere": "Elsewhere",
    "operations.model.hourly": "HourlyTariff",
    "operations.model.site": "Site",
    "operations.model.utility": "Utility",
    "present.report": "html_report",
}

__all__ = [
    "Arrivals", "Assessment", "Backtest", "Constant", "ConvexDeadlines", "Deadlines", "Design",
    "DesignSearch", "Drivers", "Elsewhere", "Empirical", "Fit", "ForecastSettings", "HourlyTariff",
    "InputError", "Interval", "LogNormal", "Menu", "NoDesignFits", "NoTariffFits", "Normal",
    "Optimum", "PaperBounds", "PowerBounds", "PowerLaw", "PriceSearch", "Replay", "Scenario",
    "ServiceLevels", "Sessions", "Simulation", "Site", "SpotsLaw", "Stays", "Tally", "Uniform",
    "Utility", "assess", "backtest", "design", "example", "fit", "html_report", "load_scenario",
    "optimize", "replay", "sample_paths", "save_scenario", "simulate",
]  # fmt: skip

# It goes first, since an upgrade may leave an old folder behind with only its bytecode in it.
sys.meta_path.insert(0, _moved.Forwarder())


def __getattr__(name: str) -> "Any":
    for module, names in _LAZY.items():
        if name in names.split():
            return getattr(import_module(f"chargerisk.{module}"), name)
    return _moved.submodule(__name__, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
