"""Decide which field of a date is the day, from the evidence in the file itself."""

from collections.abc import Sequence

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.errors import InputError
from chargerisk.operations.logs.evidence import Remarks
from chargerisk.operations.logs.stamps import DAY_S, NONE, YEAR_FIRST, YEAR_LAST, Stamps

_FLAGS = "give --day-first or --month-first"
_ODD_STAYS = "overnight stays last for weeks"


class UnclearOrder(InputError):
    """The error for a file that does not show the order of its dates, though another file may."""


def _oddities(times: Sequence[Array], doubtful: Array, is_dated: Array) -> dict[str, int]:
    """Return how often one reading of the starts and ends shows each sign of being wrong."""
    stay, steps, day = times[-1] - times[0], np.diff(times[0]), times[0] // DAY_S
    counts = {_ODD_STAYS: ((stay < -DAY_S) | (stay > 20 * DAY_S)).sum()}
    trusted, days = np.unique(day[~doubtful & is_dated]), np.unique(day[doubtful])
    if len(trusted) >= max(6, len(days) / 2):
        is_far = trusted.searchsorted(days + 14.5) == trusted.searchsorted(days - 14.5)
        counts["they fall far from all other dates"] = is_far.sum()
        jumps = (steps > 5 * DAY_S).sum(), (steps < -5 * DAY_S).sum()
        counts["the rows jump back and forth"] = min(jumps)
    return {reason: int(count) for reason, count in counts.items()}


def _should_swap(
    columns: Sequence[Stamps], day_leads: Sequence[Array], least: int
) -> tuple[bool | None, str]:
    """Return whether to swap day and month in the dates that allow it, or None, and the evidence.

    The first sign that is clearly rarer in one reading decides. It must be seen `least` times.
    """
    pairs, start = list(zip(columns[:2], day_leads, strict=False)), columns[0]
    written, swapped = (
        _oddities(
            [c.seconds(rows ^ (c.is_swappable & swap)) for c, rows in pairs],
            start.is_swappable,
            start.form != NONE,
        )
        for swap in (False, True)
    )
    for sign in filter(swapped.__contains__, written):
        fewer, more = sorted([written[sign], swapped[sign]])
        if more >= max(least if sign == _ODD_STAYS else 3, 4 * fewer):
            return bool(swapped[sign] == fewer), sign
    return None, ""


def day_first(columns: Sequence[Stamps], given: bool | None, said: Remarks) -> bool | None:
    """Return whether dates such as 01/02/2024 have the day first, or None if there are none.

    `columns` begins with the start and the end. `given` is an order to check and then follow.
    """
    first, second = (
        np.concatenate([getattr(c, name)[(c.form == YEAR_LAST) & (c.year > 1970)] for c in columns])
        for name in ("first", "second")
    )
    if not (first != second).any():
        return None
    must_be_day = int(((first > 12) & (second <= 12)).sum())
    must_be_month = int(((second > 12) & (first <= 12)).sum())
    if given is not None:
        against, support = (must_be_month, must_be_day) if given else (must_be_day, must_be_month)
        if against > support:
            flag = "--day-first" if given else "--month-first"
            raise InputError(f"has {against:,} dates that {flag} makes impossible; leave it out")
        return given
    if min(must_be_day, must_be_month) > 0.02 * max(must_be_day, must_be_month):
        raise InputError(
            f"has {must_be_day:,} dates that must be day first and {must_be_month:,} that must be "
            f"month first; export it again, or {_FLAGS} to drop the others"
        )
    verdict: bool | None = must_be_day > must_be_month
    why = "some have a day past the 12th"
    if not (must_be_day or must_be_month):
        verdict, sign = _should_swap(columns, [np.zeros(len(c.form), bool) for c in columns], 1)
        why = f"otherwise {sign}"
    if verdict is None and columns[0].dotted:
        verdict, why = True, "they are written with dots"
    if verdict is None:
        at = (first != second).argmax()
        example = f"{first[at]:02d}/{second[at]:02d}"
        raise UnclearOrder(f"has dates such as {example} that could be either way round; {_FLAGS}")
    said.note(f"Dates are read {'day' if verdict else 'month'} first, because {why}.")
    return verdict


def clock_times(
    columns: Sequence[Stamps], order: bool | None, given: bool | None, said: Remarks
) -> list[Array]:
    """Return each column in seconds since 1970, with any swap of day and month undone.

    A spreadsheet that misreads 05/03 writes it back as 3 May, but it must leave 25/03 alone.
    `order` says whether the day comes first, and `given` is what the user said about that.
    """
    day_leads = [(c.form == YEAR_LAST) & bool(order) for c in columns]
    start, year_first = columns[0], columns[0].form == YEAR_FIRST
    if (start.first[year_first] > 12).sum() > max(2, (start.second[year_first] > 12).sum()):
        said.warn("Dates are read as year, day, month, because many have a 'month' past 12.")
        day_leads = [
            np.isin(c.form, [YEAR_FIRST, YEAR_LAST] if order else YEAR_FIRST) for c in columns
        ]
    elif (swap := _should_swap(columns, day_leads, 2))[0]:
        seen = f"Dates up to the 12th seem to have day and month swapped: as written, {swap[1]}."
        # Year-first dates are written month first, so only that flag asks for them as written.
        flag = "--day-first" if order else "--month-first"
        if given is bool(order):
            said.warn(f"{seen} They were left alone, because of {flag}.")
        else:
            said.warn(f"{seen} They were swapped back; {flag} leaves them alone.")
            day_leads = [rows ^ c.is_swappable for c, rows in zip(columns, day_leads, strict=True)]
            swapped = np.any([c.is_swappable for c in columns], axis=0)
            said.repairs["day and month swapped back"] = swapped
    return [c.seconds(rows) for c, rows in zip(columns, day_leads, strict=True)]
