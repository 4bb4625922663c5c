"""How many spots, how many kW and which prices an electric-vehicle charging site needs."""

from chargerisk.errors import InputError
from chargerisk.files.bundled import example
from chargerisk.files.scenario_file import load_scenario
from chargerisk.model.arrivals import Arrivals
from chargerisk.model.continuous import LogNormal, Normal, Uniform
from chargerisk.model.convex_price import ConvexDeadlines
from chargerisk.model.deadlines import Deadlines
from chargerisk.model.discrete import Constant, Empirical
from chargerisk.model.drivers import Drivers
from chargerisk.model.levels import ServiceLevels
from chargerisk.model.scenario import Scenario, Site
from chargerisk.model.stays import Stays
from chargerisk.planning.assess import assess
from chargerisk.planning.simulate import sample_paths, simulate
from chargerisk.risk.bounds import PaperBounds
from chargerisk.risk.counts import SpotsLaw
from chargerisk.risk.power_law import PowerLaw
from chargerisk.risk.valid_bounds import PowerBounds

__version__ = "0.1.0"

__all__ = [
    "Arrivals",
    "Constant",
    "ConvexDeadlines",
    "Deadlines",
    "Drivers",
    "Empirical",
    "InputError",
    "LogNormal",
    "Normal",
    "PaperBounds",
    "PowerBounds",
    "PowerLaw",
    "Scenario",
    "ServiceLevels",
    "Site",
    "SpotsLaw",
    "Stays",
    "Uniform",
    "assess",
    "example",
    "load_scenario",
    "sample_paths",
    "simulate",
]
