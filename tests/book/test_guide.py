"""The guide's examples run, and its references are complete."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from support import ROOT
from synthetic import write_log

import chargerisk as cr
from chargerisk.book import acn
from chargerisk.book.control import Requests, least_supplies
from chargerisk.files import schema
from chargerisk.present.cli import app

GUIDE = ROOT / "book/guide"


def blocks(path, language):
    return re.findall(rf"^```{language}\n(.*?)^```", path.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [ROOT / "README.md", GUIDE / "your-log.md", GUIDE / "commands.md"], ids=lambda p: p.name
)
def test_the_commands_shown_run(run, path):
    write_log("export.csv", days=28)
    lines = [
        line
        for block in blocks(path, "bash")
        for line in block.splitlines()
        if line.startswith("chargerisk")
    ]
    assert lines
    for line in lines:
        command, _, target = line.partition("#")[0].partition(">")
        words = shlex.split(command)[1:]
        done = run(*(name for w in words for name in (sorted(Path().glob(w)) if "*" in w else [w])))
        assert done.code == 0, (line, done.err)
        if target:
            Path(target.strip()).write_text(done.out)


def test_the_python_recipes_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_log("export.csv", days=28)
    exec("\n".join(blocks(GUIDE / "how-to.md", "python")), {})
    assert cr.load_scenario("priced.toml").tariff.rates_kw == (3.7, 11)


def test_the_example_scenario_loads(tmp_path):
    (tmp_path / "site.toml").write_text(*blocks(GUIDE / "scenario-file.md", "toml"))
    assert len(cr.load_scenario(tmp_path / "site.toml").drivers) == 168


def test_every_key_and_flag_is_documented():
    keys = (GUIDE / "scenario-file.md").read_text(encoding="utf-8")
    for table in schema.Table.__subclasses__():
        assert [key for key in table.model_fields if not re.search(rf"[`\[]{key}[`\]]", keys)] == []
    flags = (GUIDE / "commands.md").read_text(encoding="utf-8")
    for command in typer.main.get_command(app).commands.values():
        options = [flag for each in command.params for flag in each.opts if flag.startswith("-")]
        assert [flag for flag in options if f"`{flag}`" not in flags] == []


def test_the_readmes_numbers_are_the_librarys():
    text = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    own, busy = (
        cr.assess(cr.example(n)).to_dict()["power"]
        for n in ("levels-as-run", "counterexample-deadline")
    )
    assert "{paper:,.0f} kW where {exact:,.0f} kW".format(**own["needed_kw"]) in text
    assert "at most {paper:.1%} where the true risk is {exact:.1%}".format(**busy["risk"]) in text


def test_the_readmes_supplies_at_jpl_are_the_librarys():
    text = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    log = pd.concat(map(pd.read_csv, acn.logs("jpl")))
    times = log.arrival, log.departure, log.estimated_departure
    came, left, stated = (pd.to_datetime(t, utc=True).map(pd.Timestamp.timestamp) for t in times)
    stay_h, stated_h = (((end - came) / 3600).to_numpy() for end in (left, stated))
    taken, asked = log[["delivered_energy (kWh)", "requested_energy (kWh)"]].to_numpy().T
    kw = np.maximum(6.6, taken / stay_h)
    error_h = stated_h - stay_h - (asked - taken) / kw
    order, arrival_h = np.argsort(came.to_numpy()), (came - came.min()).to_numpy() / 3600

    def least(rule, rate_kw, misjudged_h):
        cars = Requests(*(each[order] for each in (arrival_h, taken, rate_kw, stay_h)))
        return round(least_supplies(cars._replace(misjudged_h=misjudged_h[order]), rule, [0.99])[0])

    equal, spread = (least("equal", rate, 0 * error_h) for rate in (kw, taken / stay_h))
    assert f"needs {equal} kW with equal sharing, and {spread} kW with deadlines" in text
    true, told = (least("least-laxity", kw, each) for each in (0 * error_h, error_h))
    assert f"needs {true} kW with the true stays and energies, but {told} kW with" in text
    delivered = np.minimum(np.minimum(asked / stated_h, kw) * stay_h, taken).sum() / taken.sum()
    assert f"delivers only {delivered:.1%} of the energy" in text
