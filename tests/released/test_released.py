"""Whatever a release offered still works. Never edit tests/data/released: mend the code."""

import json

import numpy as np
import pytest
import surface
import workbench
from chargerisk.model.quadrature import across_rays
from chargerisk.model.tariff import Tariff
from record import RELEASES

import chargerisk as cr

# Seeded results that were wrong when released: by command, the start of each key and the reason.
_TWELVE = "A year had 12.17 demand charges."
_LIMITS = "The supply and the spots were judged by other limits than those of [design]."
_HUB = {"as_built.margin_per_day": _TWELVE, "as_built.choice": _LIMITS}
_TWICE = {"as_built": "The site was simulated twice, so `finite` and `as_built` disagreed."}
_SIZES = {
    f"{plan}.as_built.{key}": _LIMITS
    for plan in ("best", "present")
    for key in ("choice", "spots_needed")
}
CORRECTED = {
    "chargerisk assess sites/hub.toml --json": _HUB,
    "chargerisk assess sites/depot.toml --json": dict.fromkeys(
        ["as_built.choice", "as_built.spots_needed_interval"], _LIMITS
    ),
    "chargerisk simulate deadlines.toml --runs 5 --seed 1 --json": _TWICE,
    "chargerisk simulate by-hour.toml --runs 5 --seed 2 --start empty --json": _TWICE,
    "chargerisk simulate sites/hub.toml --runs 5 --seed 3 --json": _HUB,
    "chargerisk design design/extension.toml --seed 6 --json": _SIZES,
    "chargerisk design design/least-cost.toml --seed 7 --json": _SIZES,
    "chargerisk design design/new-site.toml --seed 8 --json": dict.fromkeys(
        ["best", "payback_years", "variants", "ties"], _TWELVE
    ),
    # This key is given only for a supply that is too small, and this supply is not.
    "chargerisk design design/extension.toml -o best.toml --json": {
        "present.as_built.choice.on_present_supply": _LIMITS
    },
}


def whole(part):
    found = [
        pytest.param(json.loads(path.read_text()), id=path.parent.name)
        for path in sorted(RELEASES.glob(f"*/{part}.json"))
    ]
    assert found
    return pytest.mark.parametrize("released", found)


def each(part):
    found = [
        pytest.param(name, entry, id=f"{release.id} {name}")
        for release in whole(part).args[1]
        for name, entry in release.values[0].items()
    ]
    return pytest.mark.parametrize(("name", "released"), found)


@whole("api")
def test_names_paths_arguments_and_members(released):
    assert surface.api_breaks(released) == []


@whole("flags")
def test_flags(released):
    assert surface.flag_breaks(released) == []


def keys_by_command():
    """Every release's keys for each command, so that the command runs only once."""
    found = {}
    for entry in each("json").args[1]:
        found.setdefault(entry.values[0], []).append(entry.values[1])
    return [
        pytest.param(line, keys, id=line, marks=[pytest.mark.slow] * ("design" in line))
        for line, keys in found.items()
    ]


@pytest.mark.parametrize(("line", "releases"), keys_by_command())
def test_json_keys(line, releases):
    corrected = tuple(CORRECTED.get(line, ())) if line not in workbench.SEEDED_COMMANDS else ()
    assert [x for x in surface.json_breaks(line, *releases) if not x.startswith(corrected)] == []


@pytest.mark.slow
@each("results")
def test_seeded_results(name, released):
    corrected = tuple(CORRECTED.get(name, ()))
    assert [x for x in surface.result_breaks(name, released) if not x.startswith(corrected)] == []


@whole("parameters")
def test_notebook_parameters(released):
    assert surface.parameter_breaks(released) == []


@whole("figures")
def test_figures_keep_their_numbers_and_file_names(released):
    assert surface.losses(released, surface.figure_names()) == []


@each("stored")
def test_a_stored_file_opens_whole_and_survives_saving(name, released):
    assert surface.losses(released, surface.stored(name)) == []
    cr.save_scenario(cr.load_scenario(name), "again.toml")
    assert surface.losses(released, surface.stored("again.toml")) == []


@pytest.mark.slow
@each("commands")
def test_the_guides_commands(name, released):
    workbench.run_commands(released)


@each("recipes")
def test_the_guides_recipes(name, released):
    workbench.run_notebook(released)
    assert cr.load_scenario("priced.toml").tariff.rates_kw == (3.7, 11)


@pytest.mark.slow
@each("notebooks")
def test_a_downloaded_notebook(name, released):
    workbench.run_notebook(released)


def test_the_sampled_paths_keep_their_fields():
    paths = cr.sample_paths(cr.example("levels-as-run"), hours=1)
    assert paths._fields == ("time_h", "present", "charging", "power_kw")


def test_a_tariff_added_by_the_guides_steps():
    class TenKilowatts(Tariff):
        def _choose(self, energy, impatience, stay):
            return self.table(energy, stay, np.full(len(energy), 1 / max(len(energy), 1)))

        def _integrate(self, drivers, resolution):
            kinks = np.array([0.1])
            return self.table(*drivers._visits(lambda x, xi: across_rays(x, xi, kinks, resolution)))

        def _longest_stay_h(self, energy_kwh, desired_stay_h):
            return max(desired_stay_h, energy_kwh / 10)

        def table(self, energy, stay, weight):
            rate = np.full(len(energy), 10.0)
            return cr.Stays(weight, rate, energy / 10, np.maximum(energy / 10, stay), 10.0)

    drivers = cr.Drivers(cr.Uniform(5, 30), 1, cr.Uniform(0, 4))
    own, bundled = (
        cr.Scenario(cr.Arrivals(5), drivers, tariff, cr.Site(15, 150))
        for tariff in (TenKilowatts(), cr.ServiceLevels([10], [0.2]))
    )
    assert cr.assess(own).spots_risk == pytest.approx(cr.assess(bundled).spots_risk)
    assert cr.assess(own).power_risk == pytest.approx(cr.assess(bundled).power_risk)
    assert cr.simulate(own, runs=3).spots.mean() == cr.simulate(bundled, runs=3).spots.mean()
