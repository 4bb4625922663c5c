"""The powers for which chargers are commonly rated."""

COMMON_KW = 1.4, 2.3, 3.3, 3.7, 6.6, 7.4, 11, 22, 50, 100, 150, 250, 350
# The mean power of a shorter stay depends mostly on how its times were rounded.
SHORTEST_H = 0.1


def common_kw(fastest_kw: float, reach: float = 1.2) -> float:
    """Return the common rating that is near a measured power, or else that power, rounded."""
    near = [kw for kw in COMMON_KW if 0.97 * fastest_kw <= kw <= reach * fastest_kw]
    return near[0] if near else float(f"{fastest_kw:.2g}")
