"""Install a wheel, and then the last commit, each into a new environment, and use it there.

With --wheel-only it tries just the command, which needs neither a Unix shell nor the book.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PINS = Path(__file__).resolve().parents[1] / "requirements.txt"
NOTEBOOKS = PINS.with_name("_build") / "notebooks"
LOG = "start,end,kWh\n" + "".join(f"2024-03-{d} 08:00,2024-03-{d} 12:00,9\n" for d in range(13, 30))
WORKBOOK = PINS.with_name("tests") / "data/logs/xlsx_two_row_header.xlsx"
USAGE_ERRORS = {
    **dict.fromkeys(
        ["assess", "simulate", "fit", "replay", "backtest", "optimize", "design"],
        "Missing argument",
    ),
    "asses": "No such command",
    "assess site.toml --rsk 0.1": "No such option",
    "assess site.toml --risk": "requires an argument",
    "simulate site.toml --runs many": "Invalid value",
}
INSIDE = """
from importlib import resources, util
assert resources.files("chargerisk").joinpath("py.typed").is_file()
assert not any(map(util.find_spec, ["sympy", "papermill", "sphinx", "IPython", "yaml", "dask"]))
"""
NO_BOOK_TOOLS = """
from importlib import util
assert not any(map(util.find_spec, ["myst_nb", "sphinx", "jupyter_book", "jupytext"]))
"""
MARK = '<mark class="untrue">'


def raw_markup(text):
    """The MyST roles, directives, options, labels and links between pages in some text."""
    return re.findall(
        r"(?m)(?<!`)\{[a-z][\w:]*\}(?:`|<code>)|(?:```|:::)\{|\{(?:glue|prf|cite):"
        r"|^:(?:name|label|alt|class):|^\([\w-]+\)=$|\$\$ \([\w-]+\)|\]\((?:#|\.\./)",
        text,
    )


def oldest_allowed(folder):
    """Each dependency at its lower bound; what they need in turn is left to pip."""
    declared = tomllib.loads(PINS.with_name("pyproject.toml").read_text())["project"][
        "dependencies"
    ]
    declared = [line for line in declared if ";" not in line]  # those only cap a version
    assert all(line.count(">=") == 1 for line in declared)
    (folder / "oldest.txt").write_text("\n".join(declared).replace(">=", "=="))
    return folder / "oldest.txt"


def one_commit_repository(folder, checkout=PINS.parent):
    """Make a repository of the checkout's last commit, and return its address for pip.

    Pip must never be given the checkout itself, which may be a shallow clone. Pip makes a partial
    clone of it, and git then starts fetches without end, until the machine fails.
    """
    # A hook or a work tree sets these, and they would turn the commands below on the checkout.
    apart = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", "HEAD"], cwd=checkout)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    author = ["-c", "user.name=check", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for words in "init --quiet", "add --all --force", "commit --quiet --no-verify -m snapshot":
        subprocess.run(["git", *author, *words.split()], cwd=folder, env=apart, check=True)
    return f"git+{folder.as_uri()}"


def new_environment(folder):
    """Make an environment in `folder`, and return a function that runs its programs there."""
    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    path = f"{programs}{os.pathsep}{os.environ['PATH']}"
    activated = os.environ | {"PATH": path, "PYTHONPATH": "", "JUPYTER_PREFER_ENV_PATH": "1"}
    options = {"cwd": folder, "env": activated, "capture_output": True, "errors": "replace"}

    def run(program, *arguments, code=0):
        done = subprocess.run([shutil.which(program, path=programs), *arguments], **options)
        assert done.returncode == code and "Traceback" not in done.stderr, done.stderr
        return done.stderr if code else done.stdout

    return run


def check_notebooks(wheel, folder):
    """Run downloaded notebooks with other values, with only papermill and nbconvert to help."""

    def page(name, *options):
        shutil.copy(NOTEBOOKS / f"{name}.ipynb", folder / "in.ipynb")
        run("papermill", "in.ipynb", "out.ipynb", *options)
        run("jupyter", "nbconvert", "--to", "html", "out.ipynb")
        html = (folder / "out.html").read_text(encoding="utf-8").partition("<body")[2]
        assert raw_markup(html) == [] and not re.search(r"&lt;&lt;\w|<<\w", html), name
        assert "Not checked for these inputs" not in html, name
        return html

    run = new_environment(folder)
    run("pip", "install", "--constraint", PINS, f"{wheel}[notebook]", "nbconvert")
    run("python", "-c", NO_BOOK_TOOLS)
    html = page("paper/monte-carlo", "-p", "runs", "137")
    paragraphs = " ".join(re.findall(r"(?s)<p>(.*?)</p>", html))
    assert re.search(r"\b137\s+(\w+\s+)?runs", paragraphs) and "Fig. 7.2." in paragraphs
    assert html.count("data:image/png") >= 4
    assert (folder / "figures/fig3-levels-power.svg").is_file()
    # The chapter compares two scenarios. If they are the same, neither needs more spots.
    assert MARK not in page("paper/bounds")
    assert MARK in page("paper/bounds", "-p", "deadline_scenario", "levels-as-run")
    for name in "index", "paper/choice", "guide/tutorial":
        assert MARK not in page(name), name
    print(f"the notebooks work from {wheel.name}, with papermill and nbconvert alone")


def check_written_scenarios(run, folder):
    """What `-o` writes keeps the user's comments, and `assess` accepts it."""
    written = []
    for command, name in ("assess", "workplace"), ("design", "supermarket"), ("design", "depot"):
        given, advised = folder / f"{name}.toml", folder / f"{name}-advised.toml"
        given.write_text("# Our own remark\n" + run("chargerisk", "example", name))
        run("chargerisk", command, given, "-o", advised)
        assert "# Our own remark" in advised.read_text(encoding="utf-8"), name
        advice = json.loads(run("chargerisk", "assess", advised, "--json"))["advice"]
        assert advice["action"] == "keep", name
        written.append(advised)
    assert "No site of 3 is urgent." in run("chargerisk", "assess", *written, "--html", "all.html")


def check(source, folder, pins):
    run = new_environment(folder)
    run("pip", "install", "--constraint", pins, source)
    run("python", "-c", INSIDE)
    (folder / "site.toml").write_text(run("chargerisk", "example", "optimize-levels"))
    (folder / "log.csv").write_text(LOG)
    details = run("chargerisk", "assess", "site.toml", "--details", "--html", "r.html")
    assert "62 spots and 1,440 kW" in details
    assert "62 spots" in (folder / "r.html").read_text(encoding="utf-8")
    assert json.loads(run("chargerisk", "fit", "log.csv", "-o", "fit.toml", "--json"))["kept"] == 17
    run("chargerisk", "fit", "log.csv", "-o", "timed.toml", "--charger-kw", "7")
    assert "The highest instantaneous load is 7 kW." in run("chargerisk", "replay", "timed.toml")
    assert "Build 1 spot and" in run("chargerisk", "assess", "fit.toml")
    assert json.loads(run("chargerisk", "optimize", "site.toml", "--json"))["feasible"]
    assert "Pinball" in run("chargerisk", "backtest", "fit.toml")
    assert "Estimate" in run("chargerisk", "simulate", "site.toml", "--runs", "9", "--workers", "2")
    assert "Kept 24" in run("chargerisk", "fit", WORKBOOK, "--timezone", "Europe/Paris")
    check_written_scenarios(run, folder)
    for command in (
        "example",
        "assess",
        "simulate",
        "fit",
        "replay",
        "backtest",
        "optimize",
        "design",
    ):
        assert "--json" in run("chargerisk", command, "--help")
    assert "assess" in run("chargerisk", "--help")
    for words, complaint in USAGE_ERRORS.items():
        assert complaint in run("chargerisk", *words.split(), code=2), words
    print(f"{run('chargerisk', '--version').strip()} works from {source}, with {pins.name}")


def in_new_folder(job):
    with tempfile.TemporaryDirectory() as scratch:
        job(Path(scratch))


if __name__ == "__main__":
    (wheel,) = [Path(given).resolve() for given in sys.argv[1:] if given != "--wheel-only"]
    jobs = [
        lambda folder: check(wheel, folder, PINS),
        lambda folder: check_notebooks(wheel, folder),
        lambda folder: check(one_commit_repository(folder / "source"), folder, PINS),
    ]
    # The oldest NumPy allowed has no wheel for Python 3.13.
    if sys.version_info < (3, 13):
        jobs.append(lambda folder: check(wheel, folder, oldest_allowed(folder)))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(in_new_folder, jobs[:1] if "--wheel-only" in sys.argv else jobs))
