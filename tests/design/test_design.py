"""The rules of `design`, its command, and its refusals."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from support import ROOT, SITES, built

import chargerisk as cr
from chargerisk.operations.questions.design import search
from chargerisk.present.design_summary import comparison, verdict

EXTENSION = ROOT / "tests/data/design/extension.toml"
SLOW = cr.Scenario(
    cr.Arrivals([0] * 7 + [2] * 10 + [0] * 7),
    cr.Drivers(cr.Uniform(5, 25), cr.Uniform(0, 10), cr.Uniform(2.5, 6)),
    cr.ServiceLevels([11], [0.4]),
)


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    """These tests are about rules and not about accuracy, so a tenth of the cars will do."""
    stages = tuple(stage._replace(work=stage.work // 10) for stage in search.STAGES)
    monkeypatch.setattr("chargerisk.operations.questions.design.design.STAGES", stages)


def designed(scenario, **goals):
    return cr.design(replace(scenario, design_search=cr.DesignSearch(**goals)))


def edited(tmp_path, old, new):
    text = EXTENSION.read_text()
    assert old in text
    (tmp_path / "site.toml").write_text(text.replace(old, new))
    return "site.toml"


def test_the_command_its_file_and_its_report(run, tmp_path):
    done = run("design", EXTENSION, "--json", "-o", "best.toml", "--html", "r.html")
    best, present = done.json["best"], done.json["present"]
    assert done.json["binding"] == present["broken_limits"] == ["most_turned_away"]
    assert best["investment"] == 150_000 * (best["spots"] - 4) + 1500 * (best["power_kw"] - 150)
    margins = [365 * side["as_built"]["margin_per_day"] for side in (best, present)]
    annuity = best["investment"] * 0.1 / (1 - 1.1**-8)
    assert [best["profit_per_year"] + annuity, present["profit_per_year"]] == pytest.approx(margins)
    assert done.json["payback_years"] == pytest.approx(
        best["investment"] / (margins[0] - margins[1])
    )
    assert run("assess", "best.toml", "--json").json["as_built"] == best["as_built"]
    changes = {name: each["profit_change_per_year"] for name, each in done.json["variants"].items()}
    assert changes["less_demand"] < changes["one_spot_more"] < 0 < changes["more_demand"]
    assert "100%" in done.err and "if you do nothing" in (tmp_path / "r.html").read_text()


def test_the_executor_does_not_change_the_answer():
    site = cr.load_scenario(EXTENSION)
    with ThreadPoolExecutor(3) as pool:
        assert cr.design(site, seed=3, executor=pool).to_dict() == cr.design(site, seed=3).to_dict()


@pytest.mark.slow
def test_processes_do_not_change_it_either(run, monkeypatch):
    monkeypatch.undo()
    assert (
        run("design", EXTENSION, "--json", "--workers", 2).json
        == run("design", EXTENSION, "--json").json
    )


def test_with_no_money_it_is_the_fewest_spots_and_then_the_least_supply():
    best = designed(SLOW, sharing=["equal"], most_turned_away=0.015).best
    assert best.spots == cr.assess(SLOW, turned_away=0.015).as_built.spots_needed
    assert best.profit_per_year.value == 0
    needed = cr.assess(built(SLOW, spots=best.spots)).as_built.supply_needed_kw["equal"]
    assert best.power_kw == pytest.approx(needed, rel=0.03)


def test_with_no_sharing_the_supply_is_passed_about_once_a_year():
    # Under deadlines the rates vary, so the peak does not move in steps of a whole charger.
    site = replace(SLOW, tariff=cr.Deadlines(0.05, 0.25, 3, 11))
    best = designed(site, sharing="none", spot_cost=5000, supply_cost_per_kw=200).best
    assert best.power_kw == pytest.approx(best.as_built.once_a_year_kw.value, rel=0.03)


def test_a_cap_below_the_present_supply_is_free_and_pays_through_the_demand_charge():
    site = built(SLOW, spots=20, power_kw=220, demand_charge_per_kw=20, energy_cost_per_kwh=0.2)
    found = designed(site, spot_cost=5000, supply_cost_per_kw=200)
    assert found.best.investment == 0 and found.best.power_kw < 70 and found.payback_years is None
    assert found.best.profit_per_year.low > found.present.profit_per_year.high


def test_a_site_that_is_already_the_best_is_left_alone(run, tmp_path):
    site = built(SLOW, spots=20, power_kw=220, energy_cost_per_kwh=0.2)
    cr.save_scenario(site, tmp_path / "site.toml")
    assert run("design", "site.toml").out.startswith("Change nothing: keep 20 spots and 220 kW")


def test_with_a_margin_and_no_costs_the_present_site_is_the_most_allowed():
    found = designed(built(SLOW, spots=5, power_kw=40, energy_cost_per_kwh=0.2))
    assert found.best.spots <= 5 and found.best.power_kw <= 40


def test_a_full_site_with_no_sharing_is_bound_by_its_spots_and_not_by_its_supply():
    found = cr.design(cr.load_scenario(SITES / "four-fast-chargers.toml"))
    assert found.binding == ("spots_range",)


def test_a_site_that_sells_at_a_loss_still_serves_its_cars_unless_told_otherwise():
    site = built(SLOW, spots=20, power_kw=220, energy_cost_per_kwh=0.6)
    found = designed(site, sharing="none")
    assert found.best.spots >= 15 and found.limits.most_turned_away == 0.01
    found = designed(site, sharing="none", most_turned_away=1)
    assert found.best.spots == 1 and not found.worth_building
    assert "only 1 of the 20 spots" in found.warnings[0]


@pytest.mark.parametrize(
    ("site", "goals"),
    [
        ({}, {}),
        ({"energy_cost_per_kwh": 0.05}, {}),
        ({"power_kw": 110}, {"spot_cost": 5000, "supply_cost_per_kw": 300}),
    ],
    ids=["least cost", "most profit", "buying supply"],
)
def test_built_spots_are_not_closed_to_save_a_few_kw(site, goals):
    found = designed(built(cr.example("workplace"), spots=60, **site), sharing="equal", **goals)
    assert found.best.spots == 60 and found.best.power_kw < 130
    assert "most_turned_away" not in found.binding and all(tie.spots >= 60 for tie in found.ties)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["workplace", "shopping-centre", "town-hub"])
def test_the_examples_keep_their_spots(name, monkeypatch):
    monkeypatch.undo()
    found = cr.design(cr.example(name))
    assert found.best.spots == found.present.spots and "least_delivered" in found.binding


def test_equal_ends_fix_a_value_and_a_queue_can_be_given():
    goals = {"spots_range": [9, 9], "supply_range_kw": [80.5, 80.5], "queue_places": 3}
    found = designed(SLOW, most_turned_away=0.5, most_delay_h=2, **goals)
    assert (found.best.spots, found.best.power_kw) == (9, 80.5)
    assert found.best.as_built.waited.value > 0


def test_the_other_load_is_covered_and_paid_for():
    alone, beside = (
        designed(built(SLOW, other_load_kw=kw), spot_cost=5000, supply_cost_per_kw=200).best
        for kw in (0, 100)
    )
    assert beside.power_kw == pytest.approx(alone.power_kw + 100, abs=2)


@pytest.mark.parametrize(
    "tariff",
    [
        cr.ServiceLevels([5, 11], [3.0, 3.2]),
        cr.Deadlines(0.05, 0.25, 3, 11),
        cr.HourlyTariff(SLOW.tariff, [{"hours": [8, 9], "prices_per_kwh": [0.21]}]),
    ],
)
@pytest.mark.slow
def test_any_tariff_is_repriced_to_earn_at_least_what_a_flat_price_does(tariff):
    site = built(SLOW, spots=12, power_kw=90, sharing="equal", energy_cost_per_kwh=0.2)
    site = replace(site, elsewhere=cr.Elsewhere(0.4, 0.5))
    flat = cr.assess(replace(site, tariff=cr.ServiceLevels([11], [0.45]))).as_built
    found = designed(replace(site, tariff=tariff), prices=True, sharing="equal")
    assert type(found.best.tariff) is type(tariff)
    assert found.best.as_built.margin_per_day.value > 0.95 * flat.margin_per_day.value


def test_an_impossible_limit_exits_3_with_the_nearest_design(run, tmp_path):
    path = edited(
        tmp_path, "most_turned_away = 0.1", "most_turned_away = 0.01\nspots_range = [1, 5]"
    )
    done = run("design", path, "--json", "-o", "best.toml")
    said = json.loads(done.out)
    assert (done.code, said["feasible"], said["nearest"]["spots"]) == (3, False, 5)
    assert said["binding"] == ["most_turned_away", "spots_range"]
    assert "design.most_turned_away" in done.err and not (tmp_path / "best.toml").exists()
    assert "The nearest has 5 spots" in run("design", path).out


def test_chargers_that_are_too_slow_are_named_and_are_no_fault_of_the_design():
    found = cr.design(built(cr.load_scenario(SITES / "depot.toml"), leave="at-desired-stay"))
    assert found.best.spots == 30 and found.best.as_built.energy_delivered.value < 0.95
    assert "10.6 kW" in cr.html_report(found)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("spot_cost = 150000", "spot_cost = -1", "design.spot_cost"),
        ("spot_cost = 150000", "", "design.spot_cost: is missing"),
        ("supply_cost_per_kw = 1500", "", "design.supply_cost_per_kw: is missing"),
        ("years = 8", "years = 0", "design.years"),
        ("interest = 0.1", "interest = 7", "design.interest"),
        ("years = 8", "spots_range = [9, 3]", "design.spots_range"),
        ("years = 8", "spots_range = [1.5, 3]", "design.spots_range"),
        ("years = 8", "supply_range_kw = []", "design.supply_range_kw"),
        ("years = 8", "supply_range_kw = [0, 0]", "design.supply_range_kw"),
        ("years = 8", "prices = 'yes'", "design.prices"),
        ("years = 8", "least_delivered = 99", "design.least_delivered"),
        ("years = 8", "spot_costs = 1", "did you mean 'spot_cost'"),
        ('sharing = ["equal"]', 'sharing = ["equl"]', "did you mean 'equal'"),
        ('sharing = ["equal"]', "sharing = []", "design.sharing"),
        (
            "energy_cost_per_kwh = 0.25\n\n[design]",
            "[design]\nprices = true",
            "energy_cost_per_kwh",
        ),
        ("prices_per_kwh = [0.65]", "prices_per_kwh = [65]", "elsewhere"),
        ("per_hour = 6", "per_hour = 20000", "arrivals"),
    ],
)
def test_bad_input_names_the_key(run, tmp_path, old, new, said):
    done = run("design", edited(tmp_path, old, new))
    assert (done.code, done.out) == (2, "") and said in done.err


def test_prices_need_somewhere_else_to_go():
    with pytest.raises(cr.InputError, match=r"design\.prices: needs the table \[elsewhere\]"):
        designed(built(SLOW, energy_cost_per_kwh=0.2), prices=True)


def test_the_report_says_in_words_what_was_searched_and_what_is_replaced():
    found = cr.design(cr.example("new-hub"))
    page = cr.html_report(found)
    assert "a price per kWh of $0.00 to $1.65" in page and "_range" not in page
    assert page.count("(replaced by") == page.count("$0.55 a kWh (replaced by") == 1
    assert "tariff of $0.55 a kWh" in page and "This design turns away" in page


def test_a_design_that_changes_nothing_is_not_compared_with_itself():
    site = built(SLOW, spots=2, power_kw=22, energy_cost_per_kwh=0.2)
    page = cr.html_report(designed(site, sharing="none"))
    assert "Change nothing" in page
    assert not any(text in page for text in ("do nothing", "Present site", "replace"))


def test_a_new_site_is_compared_with_building_nothing():
    found = designed(built(SLOW, energy_cost_per_kwh=0.2), spot_cost=5000, supply_cost_per_kw=100)
    assert comparison(found).rows[-1][:3] == ["Building nothing", "$0", "100%"]
    assert "Building nothing" in cr.html_report(found)


def test_a_payback_after_the_years_allowed_is_not_called_one():
    found = cr.design(cr.load_scenario(EXTENSION))
    assert "pays back in 3.0 years" in cr.html_report(replace(found, payback_years=3))
    assert "only after 27.0 years" in cr.html_report(replace(found, payback_years=27))


def test_a_report_with_no_money_does_not_speak_of_profit():
    assert (
        "profit"
        not in cr.html_report(designed(replace(SLOW, name="Lot"), sharing="none"))
        .partition("<h2>")[2]
        .lower()
    )


def test_a_name_stays_text_in_the_report():
    found = designed(replace(SLOW, name="<script>"), sharing="none")
    assert "<script>" not in cr.html_report(found)


@pytest.mark.slow
def test_a_limit_binds_if_it_rules_out_a_neighbour_that_earns_more():
    found = cr.design(replace(cr.example("new-hub"), elsewhere=cr.Elsewhere(0.48, 0.7)))
    more = found.variants["one_spot_more"]
    assert more.profit_change_per_year > 0 and more.broken_limits
    assert set(more.broken_limits) <= set(found.binding)


@pytest.mark.slow
def test_every_limit_that_rules_out_a_richer_neighbour_binds(monkeypatch):
    monkeypatch.undo()
    hub = cr.example("new-hub")
    found = cr.design(replace(hub, design_search=replace(hub.design_search, most_turned_away=0.05)))
    fewer = found.variants["one_spot_fewer"]
    assert fewer.profit_change_per_year > 0 and fewer.broken_limits == ("most_turned_away",)
    assert found.binding == ("most_delay_h", "most_turned_away")


@pytest.mark.slow
def test_chance_alone_does_not_make_a_variant_break_a_limit():
    # The spots are never all taken, so one more or one fewer changes nothing for any driver.
    site = built(SLOW, spots=40, power_kw=200, demand_charge_per_kw=12, energy_cost_per_kwh=0.2)
    site = replace(site, design_search=cr.DesignSearch(sharing="equal"))
    for seed in range(4):
        variants = cr.design(site, seed=seed).variants
        assert variants["one_spot_fewer"].broken_limits == ()
        assert variants["more_demand"].broken_limits == ("least_delivered",)


@pytest.mark.parametrize(
    ("other", "reason"),
    [((21, 220), "is smaller"), ((20, 200), "keeps more"), ((20, 220), "keeps the sharing")],
)
def test_a_tie_is_settled_for_a_reason_that_is_true(other, reason):
    found = designed(built(SLOW, spots=20, power_kw=220, energy_cost_per_kwh=0.2), sharing="none")
    keys = {"spots": other[0], "power_kw": other[1], "sharing": "equal"}
    tie = replace(found.best, site=replace(found.best.site, **keys), **keys)
    assert f"because it {reason}" in verdict(replace(found, ties=(tie,)))[-1]
