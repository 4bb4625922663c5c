"""What the site's supply asks of a tariff."""

from dataclasses import replace

import pytest

import chargerisk as cr

SITE = replace(cr.example("optimize-levels"), tariff=cr.ServiceLevels([11, 22], [0.2, 0.3], 1))
QUIET = replace(SITE, arrivals=cr.Arrivals(0.2))


@pytest.mark.slow
def test_a_shared_supply_rules_out_no_tariff_and_its_cost_is_said():
    with pytest.raises(cr.NoTariffFits, match="limits apply at the worst moment"):
        cr.optimize(replace(SITE, site=cr.Site(None, 1050)))
    found = cr.optimize(replace(SITE, site=cr.Site(200, 1050, sharing="equal")))
    share = cr.assess(found.scenario).as_built.energy_delivered.value
    assert share < 0.99 and any(f"delivers {share:.1%}" in each for each in found.warnings)
    assert "rules out no tariff" in found.limits.meaning


@pytest.mark.slow
def test_power_that_the_chargers_cannot_draw_rules_out_no_tariff():
    site = replace(QUIET, site=cr.Site(4, 88))
    found, free = (cr.optimize(replace(site, site=each)) for each in (site.site, cr.Site(4)))
    assert "power" not in found.binding
    assert found.mean_driver_cost == pytest.approx(free.mean_driver_cost, rel=1e-3)


@pytest.mark.slow
def test_the_other_load_counts_at_its_heaviest():
    plain, shared_meter = (
        cr.optimize(replace(SITE, site=each))
        for each in (cr.Site(None, 1300), cr.Site(None, 1400, other_load_kw=[100] + [0] * 23))
    )
    assert "power" in plain.binding and plain.scenario.tariff == shared_meter.scenario.tariff


@pytest.mark.slow
@pytest.mark.parametrize(("supply_kw", "can_overload"), [(44, False), (43, True)])
def test_a_refusal_blames_only_a_supply_that_can_be_exceeded(supply_kw, can_overload):
    with pytest.raises(cr.NoTariffFits, match="raise the risk") as refusal:
        cr.optimize(replace(QUIET, site=cr.Site(2, supply_kw)))
    assert ("an overload is far more likely" in str(refusal.value)) == can_overload
    assert ("chargers cannot draw more" in str(refusal.value)) != can_overload
