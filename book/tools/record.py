"""The record of a build: its versions, seeds and parameters."""

import json
import platform
import subprocess
from importlib.metadata import distributions
from typing import Any

import chargerisk
from chargerisk.book.parameters import Values
from tools.chapters import ROOT, chapters

_SHOWN = ("numpy", "scipy", "sympy", "matplotlib", "pandas", "papermill", "jupyter-book", "sphinx")


def _commit() -> str:
    try:
        command = ["git", "describe", "--always", "--dirty", "--abbrev=12"]
        return subprocess.check_output(
            command, cwd=ROOT, text=True, stderr=subprocess.DEVNULL
        ).strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def record(set_name: str, sections: dict[str, Values]) -> dict[str, Any]:
    """Return the versions and the parameters of a build with this parameter set."""
    return {
        "chargerisk": chargerisk.__version__,
        "commit": _commit(),
        "python": platform.python_version(),
        "parameter_set": set_name.rpartition("/")[2],
        "packages": dict(sorted((d.name.lower(), d.version) for d in distributions())),
        "parameters": {c.name: c.defaults | c.values(sections) for c in chapters()},
    }


def as_markdown(build: dict[str, Any]) -> str:
    """Return a build's record as two Markdown tables."""
    facts = {key.replace("_", " "): value for key, value in build.items() if isinstance(value, str)}
    facts |= {name: build["packages"][name] for name in _SHOWN}
    lines = [
        "| Made with | Version |",
        "|:--|:--|",
        *(f"| {k} | `{v}` |" for k, v in facts.items()),
    ]
    lines += ["", "| Chapter | Seeds and parameters |", "|:--|:--|"]
    for name, values in build["parameters"].items():
        shown = "; ".join(
            f"`{key} = {json.dumps(value)}`" for key, value in values.items() if key != "figure_dir"
        )
        lines.append(f"| [](/{name}) | {shown} |")
    return "\n".join(lines) + "\n"
