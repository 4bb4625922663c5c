"""The paper: drivers, tariffs, stays, the bounds, the exact distributions and Monte Carlo.

This package imports NumPy and SciPy alone. The Architecture page gives an order for reading it.
"""

from types import ModuleType

from chargerisk import _moved


def __getattr__(name: str) -> ModuleType:
    return _moved.submodule(__name__, name)
