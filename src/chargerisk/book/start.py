"""The start of a chapter, which checks its parameters and opens its scenarios."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from chargerisk.book import parameters, prose
from chargerisk.book.rules import check_values
from chargerisk.core.errors import InputError, naming
from chargerisk.files.bundled import example
from chargerisk.files.scenario_file import load_scenario
from chargerisk.operations.model.scenario import Scenario, traffic_of


def _names(cell: str) -> list[str]:
    """Return the names that a cell assigns."""
    return re.findall(r"^(\w+) = ", cell, re.MULTILINE)


def begin(namespace: dict[str, Any], moved: Mapping[str, str] | None = None) -> None:
    """Check a notebook's parameters, and read any list or table that came as text.

    Papermill itself only warns of a misspelt name, and it passes lists and tables as text.
    `moved` has the released parameters that belong to another chapter, with that chapter's name.
    """
    moved = moved or {}
    prose.RUN.verdicts.clear()
    cells = namespace.get("In", [])
    for before, cell in pairwise(cells):
        if cell.startswith("# Parameters\n"):
            prose.RUN.has_other_inputs = bool(set(_names(cell)) - {"figure_dir"})
            parameters.check_names(_names(cell), [*_names(before), *moved])
            for name in _names(cell):
                if name in moved:
                    print(f"{name} has no effect here. Give it to the chapter {moved[name]}.")
                if isinstance(value := namespace[name], str) and value.startswith(tuple("[({")):
                    namespace[name] = parameters.from_text(value)
    defaults: parameters.Values = {}
    for cell in filter(parameters.only_assigns, cells):
        defaults = parameters.assigned(cell) | defaults
    check_values({name: namespace[name] for name in defaults if name in namespace}, defaults)


def scenario(name_or_path: str) -> Scenario:
    """Return the scenario in a file if the name ends in ``.toml``, or else a bundled one."""
    return load_scenario(name_or_path) if name_or_path.endswith(".toml") else example(name_or_path)


def steady_scenario(parameter: str, name_or_path: str, tariff: type = object) -> Scenario:
    """Return a scenario, provided that it has steady Poisson arrivals and this kind of tariff.

    An error names `parameter`, which is the notebook's parameter that gave the scenario.
    """
    with naming(parameter):
        site = scenario(name_or_path)
        if not traffic_of(site).is_poisson_and_steady:
            raise InputError(
                f"{name_or_path!r} varies by the hour or the day, and this chapter is about steady "
                "arrivals; give one arrival rate, or use `chargerisk assess`"
            )
        if not isinstance(site.tariff, tariff):
            raise InputError(f"{name_or_path!r} has another tariff; give {tariff.__name__}")
    return site
