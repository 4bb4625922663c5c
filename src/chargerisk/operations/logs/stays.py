"""Work out each row's stay and charging time, from its times and its chosen durations."""

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.logs.duration_columns import (
    CHARGING,
    IDLE,
    STAY,
    Duration,
    Readings,
    fills,
    slack_h,
)
from chargerisk.operations.logs.evidence import Remarks, mostly, power_spread
from chargerisk.operations.logs.site_time import Times
from chargerisk.operations.logs.stamps import DAY_S

_ROUNDING_H = 1.01 / 60


def stay_and_charging(
    evidence: Readings, reading: dict[str, Duration], times: Times, has_zone: bool, said: Remarks
) -> tuple[Array, Array]:
    """Return the hours parked and the hours spent charging. The latter is NaN where unknown."""
    stated, charging, idle = (reading[role].hours for role in (STAY, CHARGING, IDLE))
    whole, idling = reading[STAY].source, reading[IDLE].source
    charging = np.where(np.isnan(charging), times.elapsed_h.get("charging_end", np.nan), charging)
    idle_or_0 = np.nan_to_num(idle)
    stay = evidence.stays(stated, charging + idle_or_0)
    said.repairs["end with no date; the duration gave the days"] = stay > evidence.elapsed
    if "end" not in times.elapsed_h and not (whole or idling):
        said.warn("The log gives charging time but no unplugging, so spots may be understated.")
    if whole:
        no_end, error = ~(stay > 0) & (stated >= 0) & (stated != stay), np.abs(stay - stated)
        # The clocks change by an hour early on a Sunday. The week counts from Monday, day 0.
        weekday = np.nan_to_num(times.clock_s / DAY_S + 3) % 7
        over_sunday = (stay / 24 + weekday > 6) & (weekday < 6.2)
        clock_change = (np.abs(error - 1) < 0.035) & over_sunday & ~no_end & (not has_zone)
        said.repairs["no usable end; the duration was used"] = no_end
        said.repairs["stay across a clock change; the duration was used"] = clock_change
        if differ := ((error > 0.25) & ~no_end & ~clock_change).sum():
            said.note(
                f"In {differ:,} of the rows, {whole.column.name!r} disagrees with the start and "
                "end, which were used."
            )
        stay = np.where(no_end | clock_change, stated, stay)
    # If charging fills the stay, it includes the idle time, or the end is only that of charging.
    is_guessed = idling and CHARGING not in evidence.settled
    if is_guessed and fills(charging, stay) and not fills(charging + idle_or_0, stay):
        spreads = [power_spread(hours, evidence.kwh) for hours in (stay, stay - idle_or_0)]
        fits = mostly(idle_or_0 <= stay + slack_h(stay), stay)
        if not fits or (spreads[0] < 0.7 * spreads[1] and not whole):
            said.note("The end is that of charging, so idle time is added to it.")
            stay = stay + idle_or_0
        else:
            said.note("The charging time is the whole stay, so idle time is taken off.")
            charging = charging - idle_or_0
    return stay, np.where(np.isnan(charging), stay - idle, charging)


def with_delay(
    column: str, delay: Array, stay: Array, charging: Array, times: Times, said: Remarks
) -> tuple[Array, Array]:
    """Return the hours until charging began, which are NaN where unknown, and the charging times.

    A charging time may have been counted from plugging in, and then loses the delay.
    """
    if not column:
        return delay, charging
    is_inside = (delay >= -_ROUNDING_H) & (delay <= stay)
    if not mostly(is_inside, delay, stay, share=0.8):
        said.warn(
            f"{column!r} does not give times within the stays, so charging is taken to begin on "
            "arrival. If cars waited for a timer, peaks may be understated."
        )
        return delay * np.nan, charging
    delay = np.where(is_inside & (delay < stay), delay.clip(0), np.nan)
    waited_h = np.nan_to_num(delay)
    if "charging_end" in times.elapsed_h:
        return delay, np.fmin(charging, times.elapsed_h["charging_end"] - waited_h)
    waits = np.where(waited_h > slack_h(stay), 1, np.nan)
    includes_it = mostly(charging > waited_h, waits, charging, share=0.98) and not mostly(
        charging + waited_h <= stay + slack_h(stay), waits, charging
    )
    return delay, charging - waited_h * includes_it
