"""Whether a forecast held in its back-test and, if it failed, the reason and the remedy."""

import math
from collections.abc import Iterable

from chargerisk.operations.forecast.backtest_result import Backtest, Scored
from chargerisk.operations.forecast.scoring import ScoredMoments

# A forecast looks too low if the share of time above its 99% quantile is more than this.
MOST_ABOVE = 0.025
# It looks too high if the mean demand is less than this share of its own mean. The time above a
# high quantile cannot show that, because it is often zero for a correct forecast too.
LEAST_SEEN = 0.75
HOLDING = "held", "unclear"
_PROMISED = 0.01
_MORE_TRAFFIC = 1.1


def verdict_on(quantities: Iterable[ScoredMoments], days: int, cars_expected: float) -> str:
    """Return the `verdict` of `Backtest`. A forecast fails only if chance cannot explain it."""
    # A few cars often fall two standard deviations short, which resampling them does not show.
    least_seen = min(LEAST_SEEN, 1 - 2 / math.sqrt(cars_expected))
    is_low = is_high = looks_wrong = False
    for moments in quantities:
        above, seen = moments.above(99, days), moments.over_forecast(days)
        assert above.low is not None and seen.high is not None
        is_low |= above.value > MOST_ABOVE and above.low > _PROMISED
        is_high |= seen.high < least_seen
        looks_wrong |= above.value > MOST_ABOVE or seen.value < LEAST_SEEN
    if is_low:
        return "both" if is_high else "too-low"
    if is_high:
        return "too-high"
    return "unclear" if looks_wrong else "held"


def _excess(test: Scored) -> str:
    shares = " and ".join(
        f"{scores.ours.above[99]:.1%} of the time for {quantity}"
        for quantity, scores in (("cars", test.spots), ("power", test.power))
        if scores.ours.above[99] > MOST_ABOVE
    )
    return shares and f"its 99% quantile was exceeded {shares}, where it promises 1%"


def _shortfall(test: Scored) -> str:
    return " and ".join(
        f"the mean {quantity} was {seen.value:.0%} of what it expected"
        for quantity, seen in (
            ("number of cars on site", test.spots_over_forecast),
            ("power", test.power_over_forecast),
        )
        if seen.value < LEAST_SEEN
    )


def verdict_in_words(test: Scored) -> str:
    """Return the sentences that say whether the forecast held or, if not, how it failed."""
    low, high = _excess(test), _shortfall(test)
    either = ", and ".join(filter(None, (low, high)))
    return {
        "held": "The forecast held.",
        "unclear": f"The forecast held, but only because chance could explain why {either}.",
        "too-low": f"The forecast failed because it was too low: {low}.",
        "too-high": f"The forecast failed because it was too high: {high}.",
        "both": f"The forecast failed because it was both too low and too high: {either}.",
    }[test.verdict]


def _remedy(test: Scored) -> str:
    traffic = test.traffic_over_forecast
    if test.verdict == "too-high" and traffic < 1 / _MORE_TRAFFIC:
        return (
            f"Only {traffic:.0%} of the cars that it expected came, so a site of that size would "
            "be larger than it needs to be. If the fall will last, fit only the days since it "
            "began, or set `growth` below 1 under [arrivals] if you expect a further fall."
        )
    if test.verdict == "too-high":
        return (
            "About as many cars came as it expected, or more, so their stays or their energy have "
            "fallen. If the change will last, fit only the days since it began."
        )
    if traffic > _MORE_TRAFFIC:
        return (
            f"{traffic:.2g} times as many cars came as it expected, so set `growth` under "
            "[arrivals] for the years that you build for."
        )
    sizing = "Size with a smaller --risk" if test.verdict == "too-low" else "Fit only recent days"
    return (
        "About as many cars came as it expected, or fewer, so their hours, stays or power have "
        f"changed. {sizing}, and check with `chargerisk replay`."
    )


def failure_warnings(result: Backtest, is_tuned: bool) -> list[str]:
    """Return a warning if the forecast failed, or if the test could not tell.

    A rolling test decides if there is one, because a site is sized from a fresh fit.
    """
    test = result.rolling or result
    if test.verdict == "held":
        return []
    if test.verdict == "unclear":
        return [f"{verdict_in_words(test)} Test it again when the log is longer."]
    sentences = [verdict_in_words(test), _remedy(test)]
    if not is_tuned:
        sentences.append("These are not the settings that `fit` would choose: run it again.")
    elif not result.rolling:
        sentences.append("`backtest --rolling` shows how a fresh fit does, four weeks ahead.")
    return [" ".join(sentences)]
