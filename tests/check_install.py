"""Install each given source into a new environment, away from the checkout, and use it there."""

import json
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

PINS = Path(__file__).resolve().parents[1] / "requirements.txt"
LOG = "start,end,kWh\n" + "".join(f"2024-03-{d} 08:00,2024-03-{d} 12:00,9\n" for d in range(13, 30))
INSIDE = """
from importlib import resources, util
assert resources.files("chargerisk").joinpath("py.typed").is_file()
assert not any(map(util.find_spec, ["sympy", "papermill", "sphinx", "IPython", "yaml", "dask"]))
"""


def check(source, folder):
    def run(program, *arguments):
        command = [folder / "env/bin" / program, *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    venv.create(folder / "env", with_pip=True)
    run("pip", "install", "--constraint", PINS, source)
    run("python", "-c", INSIDE)
    (folder / "site.toml").write_text(run("chargerisk", "example", "optimize-levels"))
    (folder / "log.csv").write_text(LOG)
    assert "62 spots and 1,440 kW" in run("chargerisk", "assess", "site.toml", "--html", "r.html")
    assert "62 spots" in (folder / "r.html").read_text(encoding="utf-8")
    assert json.loads(run("chargerisk", "fit", "log.csv", "-o", "fit.toml", "--json"))["kept"] == 17
    assert "spots" in run("chargerisk", "assess", "fit.toml")
    assert json.loads(run("chargerisk", "optimize", "site.toml", "--json"))["feasible"]
    print(f"{run('chargerisk', '--version').strip()} works from {source}")


if __name__ == "__main__":
    for given in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            check(given if "://" in given else Path(given).resolve(), Path(scratch))
