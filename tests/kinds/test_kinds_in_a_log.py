"""`fit` finds the kinds of charger in a log, and a replay gives each car its kind."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import built

import chargerisk as cr

MIXED = [7.4] * 4 + [50] * 2


def write_log(path, ratings, slow_share=0.0, is_timed=True, users=None, **labels):
    """Each plug has a car every few hours. A share of the cars can take only 3.6 kW."""
    rng, rows = np.random.default_rng(0), []
    for plug, rating in enumerate(ratings):
        hour = 0.0
        while (hour := hour + rng.exponential(6)) < 24 * 60:
            kw = 3.6 if rng.random() < slow_share else rating * rng.uniform(0.9, 1)
            charging_h = rng.uniform(0.3, 1) if rating > 22 else rng.uniform(1, 3)
            stay_h = charging_h + rng.choice([0, rng.uniform(0, 0.2 if rating > 22 else 3)])
            times = pd.Timestamp("2024-04-01") + pd.to_timedelta(
                hour + np.array([0, stay_h, charging_h]), "h"
            )
            row = dict(zip(["Start", "End", "Charging end"], times.round("min"), strict=True))
            row |= {"kWh": round(kw * charging_h, 2), "Charger": f"C{plug}"}
            row |= {"User": f"u{plug if users == 'own' else rng.integers(500)}"}
            rows.append(row | {name: write(rating) for name, write in labels.items()})
            hour += stay_h
    table = pd.DataFrame(rows).sort_values("Start")
    table.drop(columns=[] if is_timed else ["Charging end"]).to_csv(path, index=False)
    return path


def found(path, **options):
    return [tuple(kind.values()) for kind in cr.fit(path, **options).chargers or ()]


COLUMNS = {
    "Rated power (kW)": lambda kw: kw,
    "Max power (W)": lambda kw: round(1000 * kw),
    "Nennleistung": lambda kw: f"{kw} kW".replace(".", ","),
    "Model": lambda kw: f"Acme {kw}kW Dual",
    "Connector type": lambda kw: "CCS" if kw > 22 else "Type 2",
    "Port Type": lambda kw: "DC Fast" if kw > 22 else "Level 2",
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_column_gives_the_kinds(tmp_path, name):
    result = cr.fit(write_log(tmp_path / "log.csv", MIXED, 0.3, **{name: COLUMNS[name]}))
    assert [(k.rate_kw, k.spots) for k in result.scenario.site.chargers] == [(7.4, 4), (50, 2)]
    assert repr(name) in result.notes[0]


@pytest.mark.parametrize("is_timed", [True, False])
@pytest.mark.parametrize("ratings", [MIXED, [7.4, 7.4, 22, 22, 150], [50, 50, 150]])
def test_deliveries_give_the_kinds(tmp_path, ratings, is_timed):
    expected = [(kw, ratings.count(kw)) for kw in sorted(set(ratings))]
    assert found(write_log(tmp_path / "log.csv", ratings, 0.3, is_timed)) == expected


@pytest.mark.parametrize("share", [0.3, 0.9, 0.98])
@pytest.mark.parametrize("rating", [11, 22, 50])
def test_a_slow_car_at_a_fast_charger_makes_no_new_kind(tmp_path, rating, share):
    result = cr.fit(write_log(tmp_path / "log.csv", [rating] * 8, share))
    assert result.scenario.site == cr.Site() and "chargers" not in result.to_dict()


def test_a_charger_that_only_one_slow_car_uses_makes_no_new_kind(tmp_path):
    assert found(write_log(tmp_path / "log.csv", [3.7, 3.7, 11, 11], users="own")) == []
    assert found(write_log(tmp_path / "log.csv", [3.7, 3.7, 11, 11])) == [(3.7, 2), (11, 2)]


def test_a_figure_that_varies_at_one_charger_is_no_rating(tmp_path):
    rng = np.random.default_rng(1)
    labels = {"Power (kW)": lambda _: rng.choice([7, 11, 22]), "Rating": lambda _: rng.integers(5)}
    result = cr.fit(write_log(tmp_path / "log.csv", [22] * 4, **labels))
    assert result.chargers is None and "rating" not in str(result.columns.values())


def test_the_column_can_be_switched_off(tmp_path):
    models = iter(["7 kW", "22 kW"] * 999)
    path = write_log(tmp_path / "log.csv", [11] * 4, Model=lambda _: next(models))
    assert found(path) and not found(path, columns={"rating": ""})


@pytest.mark.parametrize(("share", "is_timed"), [(0, True), (0.3, False), (0.3, True)])
def test_the_fitted_site_serves_its_own_log(run, tmp_path, share, is_timed):
    write_log(tmp_path / "log.csv", MIXED, share, is_timed)
    run("fit", "log.csv", "-o", "site.toml")
    replayed = run("replay", "site.toml", "--json").json
    assert [(kind["rate_kw"], kind["spots"]) for kind in replayed["chargers"]] == [
        (7.4, 4),
        (50, 2),
    ]
    assert replayed["turned_away"] <= (0.03 if share and is_timed else 0.001)


def test_a_replay_turns_away_only_the_cars_whose_kind_is_full():
    hours = np.array([0, 0.1, 0.2, 0.3, 0.4])
    arrival = np.datetime64("2024-01-01T08:00:00") + (3600 * hours).astype("m8[s]")
    log = cr.Sessions(arrival, np.ones(5), np.ones(5), np.array([7, 7.1, 40, 45, 3.0]))
    kinds = [{"rate_kw": 50, "spots": 2}, {"rate_kw": 7, "spots": 1}]
    site = cr.Scenario(cr.Arrivals(1), log, site=cr.Site(chargers=kinds))
    result = cr.replay(site)
    assert [kind.turned_away for kind in result.chargers] == [0, pytest.approx(2 / 3)]
    assert [kind.use for kind in result.chargers] == pytest.approx([1 / 24, 1 / 24])
    enough, _ = result.least_supplies()
    assert result.spots_needed == 5 and cr.replay(replace(site, site=enough)).turned_away == 0
    # The second slow car now takes a fast spot, and the second fast car cannot use a slow one.
    fast, slow = cr.replay(built(site, when_full="next-best")).chargers
    assert (fast.turned_away, slow.turned_away, slow.next_best) == pytest.approx(
        (1 / 2, 1 / 3, 1 / 3)
    )
