"""Warnings for anyone who sizes a site from a log."""

from dataclasses import replace

from chargerisk.core.arrivals import Arrivals, regulars
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.screen import spots_curves
from chargerisk.operations.forecast.ceiling import Ceiling
from chargerisk.operations.forecast.growth import trend
from chargerisk.operations.forecast.load_evidence import has_whole_stays, load_evidence
from chargerisk.operations.forecast.pattern import FEW_SESSIONS, Pattern
from chargerisk.operations.forecast.rating import likely_charger_kw, needed_kw, thinned
from chargerisk.operations.forecast.taper import is_fast_charging
from chargerisk.operations.forecast.weights import day_weights
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.sessions import Sessions

_MOST_GROWTH = 20
# Arrival rates that were raised by this factor or more are explained.
_CLEAR_RISE = 1.2


def _rounded(value: float, digits: int) -> str:
    """Return the value as text, rounded to this many significant digits."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def _about_the_ceiling(pattern: Pattern, arrivals: Arrivals) -> list[str]:
    ceiling = Ceiling.of(pattern)
    when = f"on {ceiling.share_of_days:.0%} of {'recent days' if ceiling.first else 'days'}"
    if ceiling.often_full:
        return [
            f"The site seems often full: it reached about {ceiling.most_cars} cars, its most, "
            f"{when}. Drivers who found no spot are not in the log, so true demand is higher."
        ]
    if ceiling.often_reached and regulars(arrivals):
        return [
            f"The site held about {ceiling.most_cars} cars, its most, {when}, and they come as "
            "regulars would. If instead it had no spot left, demand is higher: set turnout = 0 "
            "under [arrivals]."
        ]
    return []


def _about_growth(pattern: Pattern) -> list[str]:
    if not (growth := trend(pattern)):
        return []
    first, last = (_rounded(n, 3) for n in (growth.first_per_week, growth.last_per_week))
    phrases = [
        f"Traffic is growing: from {first} to {last} sessions a week in {growth.weeks} weeks,"
    ]
    if growth.growth_in_a_year > _MOST_GROWTH:
        phrases.append(
            f"or {_rounded(1 + growth.per_month, 2)}-fold a month. A year of that would mean a "
            f"`growth` above {_MOST_GROWTH}, which cannot last: set what you expect in [arrivals]."
        )
    else:
        phrases.append(
            f"or {_rounded(100 * growth.per_month, 2)}% a month. A year more would mean growth = "
            f"{growth.growth_in_a_year:.2g} under [arrivals]"
            + ("." if growth.weeks >= 48 else ", unless it is the season.")
        )
    if pattern.sessions.forecast.half_life_weeks:
        phrases.append("Without it, the site is sized as it is now.")
    else:
        phrases.append(
            "All weeks count alike here, so the answer is low even now: run `fit` again."
        )
    return [" ".join(phrases)]


def _about_drift(pattern: Pattern, arrivals: Arrivals, risk: float) -> list[str]:
    """Return a warning if tuning widened the daily factor for drift, at a cost in spots."""
    settings, (dispersion, mean) = pattern.sessions.forecast, pattern.recent_dispersion
    recent_cv = round((max(dispersion - 1, 0) / mean) ** 0.5, 2)
    is_fitted = settings.half_life_weeks and arrivals.daily_cv == settings.daily_cv
    if not is_fitted or arrivals.daily_cv <= 1.5 * recent_cv:
        return []
    log = thinned(pattern.sessions)
    wide, narrow = (
        int(spots_curves(Demand.of(traffic_of(Scenario(each, log))), 2, [risk])[1].max())
        for each in (arrivals, replace(arrivals, daily_cv=recent_cv))
    )
    if narrow > min(0.9 * wide, wide - 2):
        return []
    return [
        f"The daily factor of ± {arrivals.daily_cv:.0%} is wider than days have lately differed: "
        "it also covers traffic moving within a month, as it has in this log. If traffic has "
        f"settled, or `growth` allows for it, set daily_cv = {recent_cv:g} under [arrivals]: about "
        f"{1 - narrow / wide:.0%} fewer spots would do."
    ]


def _about_unknown_charging_times(log: Sessions, arrivals: Arrivals, risk: float) -> list[str]:
    if log.charging != "spread":
        return []
    rating = likely_charger_kw(log)
    spread_kw, rated_kw = needed_kw(log, arrivals, risk, rating)
    effect = f"demand would be about {_rounded(rated_kw, 2)} kW, not {_rounded(spread_kw, 2)}"
    when = "If that is right"
    if rated_kw < 1.1 * spread_kw:
        effect = f"demand would still be about {_rounded(spread_kw, 2)} kW"
    elif is_fast_charging(log):
        when = "The lower figure is likelier, since cars seldom linger at fast chargers. If they do"
    some_have_an_end = ((log.charging_h < log.parked_h - 1e-4) & (log.energy_kwh > 0)).any()
    subject = "Most sessions have" if some_have_an_end else "The log has"
    return [
        f"{subject} no end of charging, so energy is spread over each stay, and peaks of power "
        f"may be understated. The fastest sessions suggest chargers of {rating:g} kW or more. With "
        f"all at that power, {effect}. {when}, give --charger-kw {rating:g} to `fit`."
    ]


def about_full_stays(log: Sessions, arrivals: Arrivals, risk: float = 0.01) -> list[str]:
    """Return a warning if the logged charging times seem to be only the stays again."""
    if not has_whole_stays(log):
        return []
    rating = likely_charger_kw(log)
    logged_kw, rated_kw = (_rounded(kw, 2) for kw in needed_kw(log, arrivals, risk, rating))
    return [
        "The log's charging times are the whole stays, which is unlikely for such long ones. If it "
        f"does not know when cars were full, give --charger-kw to `fit`. At {rating:g} kW, demand "
        f"would be about {rated_kw} kW, against {logged_kw} as logged."
    ]


def _about_silence(pattern: Pattern) -> list[str]:
    if not (days := pattern.silent_days):
        return []
    span = f"{round(days / 30.44)} months" if days > 60 else f"{days} days"
    return [
        f"The site has been silent for the last {span} of the export: its last session was on "
        f"{pattern.days[-1]}. The answer describes it as it was until then."
    ]


def rise_factor(pattern: Pattern) -> float:
    """Return the factor by which the last days have raised the forecast, or 1 if that is slight."""
    factor = day_weights(pattern.sessions.forecast, pattern.days, pattern.counts).catch_up
    return factor if factor >= _CLEAR_RISE else 1.0


def _about_a_rise(pattern: Pattern) -> list[str]:
    if (factor := rise_factor(pattern)) == 1:
        return []
    return [
        f"The forecast applies a growth factor of {factor:.1f} to the arrivals of the last months, "
        f"because the log's last week or two were that much busier ({pattern.counts[-7:].sum():,} "
        f"cars in the last week). If that will not last, set growth = {1 / factor:.2f} under "
        "[arrivals]."
    ]


def about_the_log(pattern: Pattern, arrivals: Arrivals | None = None) -> list[str]:
    """Return the warnings that apply however the sessions are used."""
    warnings = [*_about_silence(pattern), *pattern.sessions.provenance.doubts]
    warnings += _about_the_ceiling(pattern, arrivals or pattern.arrivals)
    sessions, days = len(pattern.sessions.arrival), len(pattern.days)
    if pattern.is_sparse:
        warnings.append(
            f"The log has few sessions ({sessions:,} in {days:,} days), so `fit` uses a simple "
            "model: all weeks count alike, and cars arrive at random. The answer is rough."
        )
    elif days < 14 or sessions < FEW_SESSIONS:
        warnings.append(
            f"The log is short (sessions: {sessions:,}; days: {days:,}), so its hourly rates are "
            "rough."
        )
    return warnings


def about_the_forecast(pattern: Pattern, scenario: Scenario, risk: float = 0.01) -> list[str]:
    """Return the warnings that apply when the log is used as a forecast."""
    log, arrivals = pattern.sessions, scenario.arrivals
    # Under a tariff the logged charging times play no part.
    power = [] if scenario.tariff else _about_unknown_charging_times(log, arrivals, risk)
    first = [] if scenario.tariff else about_full_stays(log, arrivals, risk)
    if scenario.tariff and log.delay_h is not None:
        power.append("Under a tariff, cars charge on arrival, and not after their logged delay.")
    drift = [*_about_a_rise(pattern), *_about_drift(pattern, arrivals, risk)]
    return [*first, *_about_growth(pattern), *drift, *about_the_log(pattern, arrivals), *power]


def log_caveats(scenario: Scenario, risk: float) -> list[str]:
    """Return the warnings that go with any result for a fitted scenario."""
    if not isinstance(scenario.drivers, Sessions):
        return []
    assumed = (
        "A log cannot tell us impatience: these figures rest on what you assumed of it, and on "
        "taking each logged stay as the stay that the driver wanted."
    )
    warnings = about_the_forecast(Pattern(scenario.drivers), scenario, risk)
    if scenario.elsewhere and scenario.elsewhere.logged_price_per_kwh is None:
        warnings.append(
            "The drivers in the log are taken as everyone who might come, so [elsewhere] can send "
            "them away even at the price that they really paid. Give that price as "
            "logged_price_per_kwh under [elsewhere]."
        )
    return [*warnings, assumed if scenario.tariff else load_evidence(scenario.drivers)]
