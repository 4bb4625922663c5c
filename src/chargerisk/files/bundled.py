"""The scenarios and parameter sets that come with the package."""

from pathlib import Path

from chargerisk.core.errors import InputError, nearest
from chargerisk.files.scenario_file import load_scenario
from chargerisk.operations.model.scenario import Scenario

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the data inside the package; a checkout keeps it at the root.
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parents[1] / "data"


def example_paths() -> dict[str, Path]:
    """Return the path of each bundled scenario, by its name."""
    return {path.stem: path for path in sorted((DATA / "scenarios").glob("*.toml"))}


def example_path(name: str) -> Path:
    """Return the path of one bundled scenario. The name may end in ``.toml``."""
    paths = example_paths()
    name = name.removesuffix(".toml")
    if name not in paths:
        raise InputError(f"there is no example named {name!r}; {nearest(name, paths)}")
    return paths[name]


def example(name: str) -> Scenario:
    """Return one of the scenarios that come with the package.

    The paper's case study (Section 4.1) is in ``"levels-as-run"`` and ``"deadline-as-run"``.

    Parameters
    ----------
    name : str
        The name of the scenario. The command ``chargerisk example`` lists all the names.

    Returns
    -------
    Scenario
        The scenario, ready for `assess`, `simulate` or `optimize`.

    Raises
    ------
    InputError
        If no bundled scenario has this name.

    Examples
    --------
    >>> import chargerisk as cr
    >>> cr.example("levels-as-run").tariff.rates_kw
    (15.0, 25.0, 35.0, 45.0)
    """
    return load_scenario(example_path(name))
