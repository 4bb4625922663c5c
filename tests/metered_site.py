"""An invented site whose true load is known in every minute, and the ways of exporting it."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2025-01-06")


def stamp(minute):
    return (MONDAY + pd.Timedelta(minutes=int(minute))).strftime("%Y-%m-%d %H:%M")


def cars(seed, kind="tapering", plugs=6, days=26):
    """Each car has its minutes of arrival and of leaving, and its kW in every minute between."""
    rng, found = np.random.default_rng(seed), []
    for day in range(days):
        for plug in range(plugs):
            came = 1440 * day + rng.integers(420, 600) + 600 * (kind == "timers")
            top, full, tail = rng.choice([3.7, 7.4, 11]), *rng.integers([40, 15], [200, 100])
            delay, idle = 0, rng.integers(20, 200)
            if kind == "fast":
                came, top = came // 1440 * 1440 + rng.integers(600, 720), rng.uniform(50, 150)
                full, tail, idle = rng.integers(5, 20), rng.integers(10, 25), 0
            if kind in ("timers", "steady"):
                tail, delay = 0, (-came % 1440) * (kind == "timers") * (rng.random() < 0.8)
            shape = [np.zeros(delay), np.ones(full), np.linspace(1, 0.2, tail), np.zeros(idle)]
            kw = top * np.concatenate(shape)
            if kind == "hurried" and rng.random() < 0.4:  # it leaves before it slows down
                kw = kw[:full]
            found.append(SimpleNamespace(plug=f"P{plug}", came=came, left=came + len(kw), kw=kw))
    return found


def true_peak_kw(found):
    load = np.zeros(15 * (max(car.left for car in found) // 15 + 1))
    for car in found:
        load[car.came : car.left] += car.kw
    return load.reshape(-1, 15).mean(axis=1).max()


def sessions(found):
    return pd.DataFrame(
        {
            "Charger": car.plug,
            "Plugged in": stamp(car.came),
            "Charging start": stamp(car.came + np.flatnonzero(car.kw)[0]),
            "Charging end": stamp(car.came + np.flatnonzero(car.kw)[-1] + 1),
            "Unplugged": stamp(car.left),
            "Energy (kWh)": round(car.kw.sum() / 60, 3),
            "Max power (kW)": round(car.kw.max(), 2),
        }
        for car in found
    )


def readings(found):
    """A row for each quarter of an hour of each stay, with all that is known about it."""
    rows = []
    for number, car in enumerate(found, 7000):
        edges = np.unique([car.came, *range(car.came // 15 * 15 + 15, car.left, 15), car.left])
        kwh = np.add.reduceat(car.kw, edges[:-1] - car.came) / 60
        rows += [
            {
                "Station Name": car.plug,
                "Plug In Event Id": number,
                "Plug Connect Time": stamp(car.came),
                "Plug Disconnect Time": stamp(car.left),
                "Power Start Time": stamp(first),
                "Power End Time": stamp(last),
                "Energy Consumed (AC kWh)": round(energy, 4),
            }
            for first, last, energy in zip(edges, edges[1:], kwh, strict=False)
        ]
    return pd.DataFrame(rows)
