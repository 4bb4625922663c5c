"""The project's own files agree with each other."""

import ast
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT

import chargerisk as cr

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PACKAGE = ROOT / "src/chargerisk"
LAYERS = [
    "core",
    "symbolic",
    "textfiles",
    "operations.model",
    "operations.results",
    "operations.engine.demand",
    "operations.engine.simulator",
    "operations.engine.measure",
    "operations.engine.limits",
    "operations.engine.search",
    "operations.engine.sampling",
    "operations.logs",
    "operations.forecast",
    "operations.questions.paths",
    "operations.questions.views",
    "operations.questions.pricing",
    "operations.questions.design",
    "operations.questions.assess",
    "operations.questions.simulation",
    "operations.questions.simulate",
    "operations.questions.replay",
    "files",
    "present",
    "book",
]


def sources(folder=""):
    """The syntax tree of each module, by its path within the package."""
    return {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_bytes())
        for path in (PACKAGE / folder).rglob("[!_]*.py")
    }


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer(path):
    (position,) = [n for n, name in enumerate(LAYERS) if f"{path}.".startswith(f"{name}.")]
    return position


def loaded_by(code):
    code = f"import sys; before = set(sys.modules); {code}; print(*set(sys.modules) - before)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


@pytest.mark.parametrize("python", ["3.11.7", "3.12.1", "3.13.0", "3.14.0"])
@pytest.mark.parametrize(
    ("system", "processor"),
    [("linux", "x86_64"), ("darwin", "x86_64"), ("darwin", "arm64"), ("win32", "AMD64")],
)
def test_every_dependency_has_one_pin_that_satisfies_it(python, system, processor):
    machine = {"python_full_version": python, "python_version": python[:4]}
    machine |= {"sys_platform": system, "platform_machine": processor}
    pins = [Requirement(line) for line in (ROOT / "requirements.txt").read_text().splitlines()]
    assert all(not pin.url and str(pin.specifier).startswith("==") for pin in pins)
    pins = [pin for pin in pins if not pin.marker or pin.marker.evaluate(machine)]
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        (pin,) = [pin for pin in pins if pin.name == canonicalize_name(wanted.name)]
        is_wanted = not wanted.marker or wanted.marker.evaluate(machine)
        assert str(pin.specifier)[2:] in wanted.specifier or not is_wanted
    versions = {pin.name: str(pin.specifier) for pin in pins}
    last_with_wheels = (versions["numba"], versions["llvmlite"]) == ("==0.62.1", "==0.45.1")
    assert last_with_wheels == ((system, processor) == ("darwin", "x86_64"))


def test_the_conda_environment_uses_the_same_python_extras_and_pins():
    python, pip, rest = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert pip == "pip" and python.startswith(f"python{PROJECT['requires-python']}")
    pins, package = rest["pip"]
    assert pins == "--constraint requirements.txt"
    extras = Requirement(package.replace("--editable .", "chargerisk")).extras
    assert {"book"} <= extras <= PROJECT["optional-dependencies"].keys()


def test_the_book_extra_has_all_that_a_notebook_needs():
    extras = PROJECT["optional-dependencies"]
    assert set(extras["notebook"]) <= set(extras["book"])


def test_a_notebook_imports_none_of_the_books_tools():
    assert not loaded_by("import chargerisk.book") & {"myst_nb", "sphinx", "jupytext"}


def test_one_version_everywhere(run):
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == cr.__version__
    assert run("--version").out == f"chargerisk {cr.__version__}\n"


def test_imports_run_one_way():
    for module, tree in sources().items():
        for path in imported(tree):
            if path.startswith("chargerisk."):
                assert layer(path.removeprefix("chargerisk.")) <= layer(module), (module, path)


def test_no_two_modules_import_each_other():
    trees = sources()
    imports = {
        name: {path.removeprefix("chargerisk.").rpartition(".")[0] for path in imported(tree)}
        for name, tree in trees.items()
    }
    assert list(TopologicalSorter(imports).static_order())


def test_an_assessment_imports_no_heavy_library():
    loaded = loaded_by(
        "import chargerisk.present.cli, chargerisk as c; c.assess(c.example('workplace'))"
    )
    assert not loaded & {"pandas", "matplotlib", "sympy", "jinja2", "scipy.stats", "scipy.optimize"}


@pytest.mark.parametrize(
    ("folder", "libraries"), [("core", {"numpy", "scipy"}), ("symbolic", {"sympy"})]
)
def test_the_papers_library_stands_alone(folder, libraries):
    for module, tree in sources(folder).items():
        outside = (path for path in imported(tree) if not path.startswith(f"chargerisk.{folder}."))
        tops = {path.partition(".")[0] for path in outside}
        assert tops - sys.stdlib_module_names <= libraries, module


def test_importing_the_core_loads_nothing_above_it():
    loaded = loaded_by("; ".join(f"import chargerisk.{module}" for module in sources("core")))
    ours = {name.split(".")[1] for name in loaded if name.startswith("chargerisk.")}
    assert ours == {"core", "_moved"}
    assert not loaded & {"numba", "pandas", "pydantic", "matplotlib", "typer"}
