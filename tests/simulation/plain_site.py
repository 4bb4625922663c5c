"""The rules of a site, in plain Python: no heaps, and everything worked out at each event."""

import math
from types import SimpleNamespace

TINY = 1e-9


def _needed_h(car):
    return sum(energy / rate for energy, rate in car.parts)


def _draw(car, energy):
    """Take energy off the parts of the curve that are left."""
    car.missing -= energy
    car.parts[0][0] -= energy
    if car.parts[0][0] < TINY / 10 and car.parts[1:]:
        car.parts.pop(0)
    car.rate = car.parts[0][1]


def _powers(site, cars, spare):
    if site.sharing == "none" or sum(car.rate for car in cars) <= spare:
        return {car.number: car.rate for car in cars}
    if site.sharing == "equal":
        low, high = 0.0, max(car.rate for car in cars)
        for _ in range(60):
            level = (low + high) / 2
            over = sum(min(car.rate, level) for car in cars) > spare
            low, high = (low, level) if over else (level, high)
        return {car.number: min(car.rate, low) for car in cars}
    key = {
        "first-come": lambda car: car.came,
        "earliest-departure": lambda car: car.plugged + car.stay,
        "least-laxity": lambda car: car.plugged + car.stay - _needed_h(car),
    }[site.sharing]
    found = {}
    for car in sorted(cars, key=lambda car: (round(key(car), 9), car.number)):
        found[car.number] = min(car.rate, spare)
        spare -= found[car.number]
    return found


def plain_run(requests, site, end_h):
    """The cars, and the load as a list of (from, until, cars' kW, other kW)."""
    cars = [
        SimpleNamespace(number=n, came=a, missing=x, rate=r, stay=s, plugged=None, left=None)
        for n, (a, x, r, s) in enumerate(zip(*(c.tolist() for c in requests[:4]), strict=True))
    ]

    def set_rate(car, mean_kw):
        peak = mean_kw * sum(1 / share for share in requests.curve) / len(requests.curve)
        car.parts = [[car.missing / len(requests.curve), peak * share] for share in requests.curve]
        car.rate = car.parts[0][1]

    for car in cars:
        set_rate(car, car.rate)
        car.timer = car.came + (0 if requests.delay_h is None else requests.delay_h[car.number])
        car.kind = 0 if requests.kind is None else requests.kind[car.number]
    others = site.other_load_kw if isinstance(site.other_load_kw, tuple) else [site.other_load_kw]
    limits = site.charging_limit_kw or [math.inf]
    spots = [kind.spots for kind in site.chargers] or [site.spots or math.inf]
    supply = math.inf if site.power_kw is None else site.power_kw
    patience = math.inf if site.max_wait_h is None else site.max_wait_h
    coming, queue, parked, load, now = list(cars), [], [], [], 0.0

    def is_done(car):
        charged = car.missing < TINY or site.leave == "on-time"
        return charged and car.plugged + car.stay <= now + TINY

    def is_free(kind):
        return sum(car.kind == kind for car in parked) < spots[kind]

    def arrive(car):
        others = requests.others.order[car.number] if site.when_full == "next-best" else ()
        free = [kind for kind in others if kind >= 0 and is_free(kind)]
        if free and not is_free(car.kind):
            car.kind, car.stay = free[0], requests.others.stay_h[car.number, free[0]]
            set_rate(car, requests.others.rate_kw[car.number, car.kind])
        if is_free(car.kind) or (len(queue) < site.queue_places and spots[car.kind]):
            queue.append(car)

    while coming or parked or now < end_h:
        while True:
            if car := next(filter(is_done, parked), None):
                parked.remove(car)
                car.left = now
            elif car := next((each for each in queue if is_free(each.kind)), None):
                queue.remove(car)
                parked.append(car)
                car.plugged = now
            elif queue and queue[0].came + patience <= now + TINY:
                queue.pop(0)
            elif coming and coming[0].came <= now + TINY:
                arrive(coming.pop(0))
            else:
                break
        other = others[int(now + TINY) % len(others)]
        charging = [car for car in parked if car.missing >= TINY and car.timer <= now + TINY]
        spare = min(max(supply - other, 0), limits[int(now + TINY) % len(limits)])
        power = _powers(site, charging, spare)
        times = [car.came for car in coming[:1]] + [car.came + patience for car in queue[:1]]
        times += [time for car in parked for time in (car.plugged + car.stay, car.timer)]
        times += [
            now + car.parts[0][0] / power[car.number] for car in charging if power[car.number]
        ]
        times += [int(now + TINY) + 1, end_h]
        if site.sharing == "least-laxity":
            times.append(now + 5 / 60)
        then = min(time for time in times if time > now + TINY / 1e4)
        for car in charging:
            _draw(car, power[car.number] * (then - now))
        load.append((now, then, sum(power.values()), other))
        now = then
    return cars, load
