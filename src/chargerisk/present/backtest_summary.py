"""A back-test, as sentences and tables. The terminal and the report both show these."""

from chargerisk.operations.forecast.backtest_result import Backtest, Scored, Scores, Span
from chargerisk.operations.forecast.load_evidence import ESTIMATE
from chargerisk.operations.forecast.verdict import verdict_in_words
from chargerisk.present.summary import Summary, TextTable

MODELS = {
    "paper": "The paper's, stationary",
    "ours": "Ours",
    "baseline": "Past quantiles by hour",
    "baseline_by_day_type": "The same, by kind of day",
    "baseline_recent": "The same, last 8 weeks",
}
QUANTITIES = {"spots": "Cars on site", "power": "Estimated power"}


def score_table(title: str, scores: Scores) -> TextTable:
    """Return a table with one row of scores for each model."""
    rows = []
    for model, label in MODELS.items():
        if score := getattr(scores, model):
            shares = *score.above.values(), [*score.above_when_busy.values()][-1]
            rows.append([label, *(f"{share:.1%}" for share in shares), f"{score.pinball_loss:.3f}"])
    return TextTable([title, "Above 90%", "95%", "99%", "99%, busy", "Pinball loss"], rows)


def _span(part: Span) -> str:
    return f"{part.first_day} to {part.last_day} ({part.days:,} days)"


def _intervals(test: Scored, hours: str) -> str:
    """Return the intervals of the time above our 99% quantile, for cars and then for power."""
    found = (test.moments[what].above(99, test.scored.days, hours) for what in QUANTITIES)
    return ", and ".join(f"{each.low:.1%} to {each.high:.1%}" for each in found)


def _against_the_mean(test: Scored) -> str:
    cars, power = (
        "{:.0%} ({:.0%} to {:.0%})".format(*each)
        for each in (test.spots_over_forecast, test.power_over_forecast)
    )
    return f"The mean demand was {cars} of our forecast's mean for cars, and {power} for power."


def _against_the_past(test: Scored) -> list[str]:
    """Return a sentence that compares our loss with that of simply repeating the past."""
    rival, name = "baseline_by_day_type", "repeating the past"
    if test.spots.baseline_recent:
        rival, name = "baseline_recent", "repeating the last eight weeks"
    losses = [
        (s.ours.pinball_loss, getattr(s, rival).pinball_loss) for s in (test.spots, test.power)
    ]
    if not all(theirs for _, theirs in losses):
        return []
    cars, power = (ours / theirs for ours, theirs in losses)
    return [
        f"Its loss was {cars:.2f} times that of {name} for cars, and {power:.2f} times for power."
    ]


def of_backtest(result: Backtest) -> Summary:
    """Return the summary that ``chargerisk backtest`` prints."""
    test = result.rolling or result
    cars, power = test.spots.ours, test.power.ours
    how = f"Fitted on {_span(result.fitted)}; scored on {_span(result.scored)}."
    if result.rolling:
        times = "once" if result.rolling.fits == 1 else f"{result.rolling.fits} times"
        how = f"Fitted {times}, and scored on the four weeks after each fit: {_span(test.scored)}."
    answer = [
        verdict_in_words(test),
        f"On days that it had not seen, our 99% quantile was exceeded {cars.above[99]:.1%} of the "
        f"time for cars, and {power.above[99]:.1%} for power.",
        f"The 95% intervals of those shares, by days, are {_intervals(test, 'all')}.",
        f"In the busy hours those shares were {cars.above_when_busy[99]:.1%} and "
        f"{power.above_when_busy[99]:.1%} ({_intervals(test, 'busy')}).",
        _against_the_mean(test),
        *_against_the_past(test),
        how,
    ]
    notes = [
        "The 90%, 95% and 99% quantiles of a perfect forecast are exceeded at most 10%, 5% and 1% "
        "of the time. A lower loss is better. The busy hours are the quarter of the week in which "
        "we expected the most demand. " + ESTIMATE
    ]
    notes.append(
        "The past quantiles are for whole hours, and are not tuned. With tuning, they can do as "
        "well as our forecast, but they cannot tell you about other prices or another site."
    )
    if result.spots_cap:
        notes.append(f"Our forecast of cars is capped at the site's {result.spots_cap} spots.")
    tables = [score_table(title, getattr(test, what)) for what, title in QUANTITIES.items()]
    return Summary(result.name, answer, tables, notes)
