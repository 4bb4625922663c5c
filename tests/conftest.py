import json
import sys
from typing import NamedTuple

import pytest

from chargerisk.files.bundled import example_path
from chargerisk.present.cli import main


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run the command in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["chargerisk", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Ran(stop.value.code, *capsys.readouterr())

    return command


@pytest.fixture
def scenario_file(tmp_path):
    """A bundled scenario, copied to site.toml with one piece of text replaced."""

    def write(old="", new="", name="levels-as-run"):
        text = example_path(name).read_text()
        assert old in text
        (tmp_path / "site.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
        return tmp_path / "site.toml"

    return write
