"""The text of a scenario's file: a fresh one, or one in the style of an earlier file."""

import logging
import tomllib
from contextlib import suppress
from pathlib import Path

from tomlkit.exceptions import TOMLKitError

from chargerisk.core.errors import InputError
from chargerisk.files.changes import changes, without_implied
from chargerisk.files.scenario_file import MOST_SCENARIO_MB, scenario_from
from chargerisk.files.scenario_tables import in_typed_order, tables_of
from chargerisk.files.schema import Raw
from chargerisk.files.toml_text import TomlText
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.sessions import Sessions
from chargerisk.textfiles import decode, read_bytes

# InputError and the errors of tomllib are kinds of ValueError.
_UNUSABLE = ValueError, OSError, TOMLKitError

_SITE_STEP = """
# What is built, to see its risk and how many cars it turns away:
# [site]
# spots = 20
# power_kw = 100
# demand_charge_per_kw = 15
# sharing = "equal"
# energy_cost_per_kwh = 0.12
"""
_NEXT_STEPS = """
# Remove the # from the lines that you want.
{site}
# More traffic than the log saw:
# [arrivals]
# growth = 1.5

# Other prices. A log cannot tell us how impatient drivers are, so that is your assumption.
# [drivers]
# impatience_per_h = { distribution = "uniform", low = 0, high = 10 }
# [tariff]
# kind = "service-level"
# rates_kw = [3.7, 7.4, 11]
# prices_per_kwh = [0.20, 0.24, 0.28]
# parking_fee_per_h = 0.5

# What it costs to build, for `chargerisk design`:
# [design]
# spot_cost = 8500
# supply_cost_per_kw = 300
"""


def _edited(text: str, old: Raw, new: Raw) -> str:
    """Return a file's text, whose meaning is `old`, with the changes that make it mean `new`."""
    edited = TomlText(text)
    for path, value in changes(tomllib.loads(text), old, new):
        edited.set(path, value)
    return str(edited)


class ScenarioText:
    """The text of one scenario's file, which will be in `folder`."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.folder, self.tables = folder, tables_of(scenario, folder)
        self.log = scenario.drivers if isinstance(scenario.drivers, Sessions) else None

    def _meaning(self, text: str) -> Raw:
        """Return the tables of the scenario that this text would give in the folder."""
        return tables_of(scenario_from(tomllib.loads(text), self.folder, self.log), self.folder)

    def fresh(self) -> str:
        text = _edited("", {}, self.tables)
        if self._meaning(text) != self.tables:
            raise InputError("the scenario cannot be saved, because it would read back differently")
        tables = without_implied(self.tables)
        if tables.keys() - {"site"} != {"version", "name", "sessions"}:
            return text
        return text + _NEXT_STEPS.replace("{site}", "" if "site" in tables else _SITE_STEP)

    def _in_style_of(self, text: str) -> str | None:
        """Return another file's text with our values in it, or None if that cannot be done."""
        typed = tomllib.loads(text)
        old, new = (in_typed_order(each, typed) for each in (self._meaning(text), self.tables))
        # A table may be arranged so unlike ours that all its keys must be spelled our way.
        respelled = old | {key: typed[key] for key in typed if old.get(key) != new.get(key)}
        for before in old, respelled:
            with suppress(*_UNUSABLE):
                if self._meaning(edited := _edited(text, before, new)) == self.tables:
                    return edited
        return None

    def like(self, source: Path) -> str:
        """Return the text in the style of this file or, failing that, a fresh text."""
        with suppress(*_UNUSABLE):
            # A pipe cannot be read a second time.
            data = read_bytes(source, MOST_SCENARIO_MB) if source.is_file() else b""
            if text := self._in_style_of(decode(data)):
                return text.replace("\n", "\r\n") if b"\r\n" in data.replace(b"\0", b"") else text
        logging.getLogger("chargerisk").warning(
            "The comments and the layout of %s could not be kept, so only the values are saved.",
            source,
        )
        return self.fresh()
