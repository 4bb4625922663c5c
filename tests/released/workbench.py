"""A folder in which a release's commands, recipes and notebooks run as a user would run them."""

import ast
import shutil
from pathlib import Path
from unittest import mock

from support import ROOT
from surface import command
from synthetic import write_log

from chargerisk.book import acn, page, parameters, prose

STORED = ROOT / "tests/data/version-1"
# Between them these reach every key that any command prints.
JSON_COMMANDS = [
    "chargerisk example --json",
    "chargerisk example workplace --json",
    "chargerisk assess optimized.toml --json",
    "chargerisk assess deadlines.toml --json",
    "chargerisk assess by-hour.toml --json",
    "chargerisk assess fitted-levels.toml --json",
    "chargerisk simulate optimized.toml --runs 1 --hours 24 --json",
    "chargerisk simulate by-hour.toml --runs 3 --json",
    "chargerisk fit untidy.csv -o new.toml --rows --json",
    "chargerisk backtest fitted-levels.toml --json",
    "chargerisk optimize optimized.toml -o best.toml --json",
    "chargerisk optimize deadlines.toml --json",
    "chargerisk optimize cramped.toml --json",
    "chargerisk replay shared.toml --json",
    "chargerisk replay queued.toml --json",
    "chargerisk assess sites/hub.toml --json",
    "chargerisk assess sites/flats.toml --json",
    "chargerisk design design/extension.toml -o best.toml --json",
    "chargerisk design design/least-cost.toml --json",
]
# Between them these use every rule of the event loop, every part of the bill and every search.
SEEDED_COMMANDS = [
    "chargerisk assess optimized.toml --json",
    "chargerisk assess by-hour.toml --json",
    "chargerisk assess fitted-levels.toml --json",
    "chargerisk assess sites/hub.toml --json",
    "chargerisk assess sites/flats.toml --json",
    "chargerisk assess sites/depot.toml --json",
    "chargerisk assess sites/priced-log.toml --json",
    "chargerisk simulate deadlines.toml --runs 5 --seed 1 --json",
    "chargerisk simulate by-hour.toml --runs 5 --seed 2 --start empty --json",
    "chargerisk simulate sites/hub.toml --runs 5 --seed 3 --json",
    "chargerisk replay shared.toml --json",
    "chargerisk replay queued.toml --json",
    "chargerisk optimize optimized.toml --round 0.01 --seed 4 --json",
    "chargerisk optimize sites/four-fast-chargers.toml --round 0.01 --seed 5 --json",
    "chargerisk design design/extension.toml --seed 6 --json",
    "chargerisk design design/least-cost.toml --seed 7 --json",
    "chargerisk design design/new-site.toml --seed 8 --json",
]
_SITE = """
arrivals = {{ per_hour = 2 }}
drivers = {{ energy_kwh = 20, impatience_per_h = 3, desired_stay_h = 1 }}
site = {{ spots = {spots}, power_kw = 200 }}
[tariff]
kind = "deadline"
surge = 0.1
base_price_per_kwh = 0.2
target_stay_h = 3
max_rate_kw = 22
"""
_GARAGE = """
sessions = {{ file = "replay/garage.sessions.csv" }}
[site]
spots = 12
power_kw = 25
demand_charge_per_kw = 15
energy_cost_per_kwh = 0.2
{}
"""
_QUEUE = 'sharing = "equal"\nleave = "when-charged"\nqueue_places = 2\nmax_wait_h = 1'
_UNTIDY = """start,end,charging end,kWh,site
2024-01-13 08:00,2024-01-13 12:00,2024-01-13 13:00,9,North
2024-01-14 08:00,2024-01-14 07:00,2024-01-14 09:00,9,North
2024-01-15 08:00,2024-01-15 12:00,2024-01-15 10:00,9,South
2024-03-16 08:00,2024-03-16 12:00,2024-03-16 10:00,9,South
"""
# What keeps a notebook quick. It changes no call.
_QUICK = {"runs": 40, "counterexample_runs": 4, "arrival_rates": [20], "price_gaps": [0.02]}


def furnish(folder):
    shutil.copytree(STORED, folder, dirs_exist_ok=True)
    for name in "design", "replay", "sites":
        shutil.copytree(STORED.with_name(name), folder / name)
    (folder / "shared.toml").write_text(_GARAGE.format('sharing = "least-laxity"'))
    (folder / "queued.toml").write_text(_GARAGE.format(_QUEUE))
    write_log(folder / "export.csv", days=28)
    (folder / "untidy.csv").write_text(_UNTIDY)
    (folder / "deadlines.toml").write_text(_SITE.format(spots=16))
    (folder / "cramped.toml").write_text(_SITE.format(spots=1))


def run_commands(lines):
    for line in lines:
        if line.startswith("chargerisk"):
            assert command(line)[0] == 0, line


def run_notebook(cells):
    """Run a notebook's code in this process, on an invented log, and with no figure rendered."""
    namespace = {}
    with (
        mock.patch.object(acn, "FILES", dict.fromkeys(["caltech/a", "jpl/a", "jpl/b"])),
        mock.patch.object(acn, "FOLDER", Path("acn").resolve()),
        mock.patch.object(acn, "fetch"),
        mock.patch.object(page, "rendered", return_value=b"\x89PNG\r\n\x1a\n"),
        mock.patch.object(prose, "RUN", prose.Run()),
        mock.patch.dict("os.environ"),
    ):
        for name in acn.FILES:
            (acn.FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy("export.csv", acn.FOLDER / name)
        for cell in cells:
            if cell.startswith("%%bash"):
                run_commands(cell.splitlines())
            else:
                exec(compile(ast.parse(cell), "<cell>", "exec"), namespace)
                if parameters.only_assigns(cell):
                    namespace |= {key: value for key, value in _QUICK.items() if key in namespace}
