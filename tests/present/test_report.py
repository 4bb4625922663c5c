import re
from dataclasses import replace

import pytest

import chargerisk as cr
from chargerisk.present import inputs, words
from chargerisk.present.supply_plots import service_by_supply


@pytest.mark.slow
@pytest.mark.parametrize("name", ["levels-as-run", "deadline-as-run", "workplace", "motorway-stop"])
def test_the_report_stands_alone_and_leads_with_the_answer(run, scenario_file, tmp_path, name):
    found = run("assess", scenario_file(name=name), "--html", "r.html", "--json").json
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.index("turned away") < page.index("<h2>") < page.index("one month out of twelve")
    assert f"{found['spots']['needed']['exact']} spots" in page
    assert page.count("<img") == (6 if "profile" in found else 4)
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))


def test_a_name_stays_text(run, scenario_file, tmp_path):
    run(
        "assess", scenario_file("Service levels", "<b>Lot & Co {{ 1 + 1 }} $x$"), "--html", "r.html"
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Lot &amp; Co {{ 1 + 1 }} $x$" in page and "<b>" not in page


@pytest.mark.parametrize("typed", ["--charger-kw", "[site]", "power_kw", 'leave = "on-time"'])
def test_what_a_reader_would_type_is_shown_as_code(typed):
    result = replace(cr.assess(cr.example("new-hub")), warnings=(f"Give {typed}, or not.",))
    assert f"Give <code>{typed}</code>, or not." in cr.html_report(result).replace("&#34;", '"')


def test_a_warning_shows_a_command_as_code_and_the_rest_as_text():
    result = replace(cr.assess(cr.example("new-hub")), warnings=("Give <b> to `fit <i>`.",))
    assert "Give &lt;b&gt; to <code>fit &lt;i&gt;</code>." in cr.html_report(result)


@pytest.mark.parametrize("name", ["new-hub", "town-hub"])
def test_the_plot_of_sharing_crosses_its_limit_near_the_advised_supply(name):
    advice = cr.assess(cr.example(name)).advice
    (axes,) = service_by_supply(advice.as_built, advice.as_built.service_curves()).axes
    lines = {line.get_label().partition(":")[0]: line.get_xydata() for line in axes.lines}
    assert lines["advised"][0, 0] == advice.power_kw
    (supplies_kw, service), limit = lines[advice.sharing].T, lines["limit"][0, 1]
    waits = advice.scenario.site.leave == "when-charged"
    assert limit == (60 * advice.limits.most_delay_h if waits else advice.limits.least_delivered)
    crossing_kw = supplies_kw[(service <= limit if waits else service >= limit).argmax()]
    assert crossing_kw == pytest.approx(advice.power_kw, rel=0.08)


@pytest.mark.parametrize("target", ["site.toml", "./site.toml", "link.html", "nowhere/r.html", "."])
def test_the_report_never_goes_over_the_input_or_nowhere(run, scenario_file, tmp_path, target):
    path = scenario_file()
    before = path.read_bytes()
    (tmp_path / "link.html").symlink_to(path)
    assert run("assess", path, "--html", target).code == 2
    assert path.read_bytes() == before


def test_a_failed_assessment_leaves_the_old_report(run, scenario_file, tmp_path):
    (tmp_path / "r.html").write_text("old")
    assert run("assess", scenario_file("= 20", "= 1e8"), "--html", "r.html").code == 2
    assert (tmp_path / "r.html").read_text() == "old"


@pytest.mark.parametrize(
    ("period_h", "hours", "when"),
    [
        (24, [0, 1, 17], "Arriving 00:00–02:00, 17:00–18:00"),
        (168, [129, 153], "Weekends 09:00–10:00"),
        (168, [33, 153], "Tuesday 09:00–10:00; Sunday 09:00–10:00"),
    ],
)
def test_the_inputs_say_at_which_hours_other_drivers_come(period_h, hours, when):
    site = cr.example("levels-as-run")
    other = replace(site.drivers, energy_kwh=cr.Uniform(1, 2))
    drivers = [other if hour in hours else site.drivers for hour in range(period_h)]
    rows = dict(inputs.input_rows(replace(site, drivers=drivers)))
    assert rows["… at other hours"].startswith(f"{when}: anywhere from 1 to 2 kWh")


def test_a_range_or_an_interval_with_equal_ends_is_written_once():
    ranges = {"spots_range": (4, 4), "price_range": (0, 1), "parking_fee_range": (0, 0)}
    assert inputs.ranges_searched(ranges) == (
        "The search allowed exactly 4 spots, a price per kWh of $0.00 to $1.00 and no parking fee."
    )
    assert words.interval((0.00451, 0.00452), words.rough_share) == "0.45%"
    assert words.interval((0.0045, 0.0047), words.rough_share) == "0.45% to 0.47%"
