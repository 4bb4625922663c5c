"""Read the charging periods of an OCPI record (versions 2.1.1 and 2.2.1)."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

IDLE_HOURS = "charging_periods (hours not charging)"
DELAY_HOURS = "charging_periods (hours before charging)"
ONLY_RESERVED = "charging_periods (only reserved)"
_OF_A_CAR = "ENERGY", "TIME", "PARKING_TIME"


def _time(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _idle_h(volumes: dict[str, float], length_h: float) -> float | None:
    """Return the idle hours of one period, or None if it does not show them.

    TIME is hours charging, and PARKING_TIME is hours not charging. A period lists only what its
    tariff needs, so it may have neither.
    """
    if "PARKING_TIME" in volumes:
        return volumes["PARKING_TIME"]
    if "TIME" in volumes:
        return max(length_h - volumes["TIME"], 0)
    return length_h if volumes.get("ENERGY") == 0 else None


def with_periods_read(record: dict[str, Any]) -> dict[str, Any]:
    """Return the record with its idle time and delay, and its start moved past any reservation.

    A broken record is returned as it is.
    """
    with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError, StopIteration):
        periods = sorted(record["charging_periods"], key=lambda p: _time(p["start_date_time"]))
        end = next(
            filter(None, map(record.get, ("end_date_time", "stop_date_time", "end_datetime")))
        )
        times = [*(period["start_date_time"] for period in periods), end]
        added: dict[str, Any] = {}
        idle, delay_h, has_charged = [], 0.0, False
        for period, start, end in zip(periods, times, times[1:], strict=False):
            volumes = {each["type"]: float(each["volume"]) for each in period["dimensions"]}
            if "RESERVATION_TIME" in volumes and not any(map(volumes.get, _OF_A_CAR)):
                added["start_date_time"] = end
                continue
            length_h = (_time(end) - _time(start)).total_seconds() / 3600
            if (hours := _idle_h(volumes, length_h)) is not None:
                idle.append(hours)
            has_charged |= bool(volumes.get("ENERGY") or volumes.get("TIME") or hours is None)
            delay_h += 0 if has_charged else length_h
        if delay_h and has_charged:
            added[DELAY_HOURS] = delay_h
        if added.get("start_date_time") == times[-1] and not float(record["total_energy"]):
            added[ONLY_RESERVED] = "yes"
        if idle:
            added[IDLE_HOURS] = max(sum(idle), float(record.get("total_parking_time") or 0))
        return record | added
    return record
