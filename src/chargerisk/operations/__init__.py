"""Everything for a real site. It stands on `core`, and none of it is in the paper."""

from types import ModuleType

from chargerisk import _moved


def __getattr__(name: str) -> ModuleType:
    return _moved.submodule(__name__, name)
