"""A few numbers from each series in each figure. `make baseline` stores the current ones."""

import json
from pathlib import Path

import numpy as np

STORED = Path(__file__).with_name("baseline.json")
FIGURES = Path(__file__).resolve().parents[2] / "book" / "figures"


def digest(path):
    """For each series, the means of x and y, and the points a third and two thirds along."""
    found = {}
    for label, points in json.loads(path.read_text()).items():
        if points:
            picked = [
                np.mean(points, axis=0),
                points[len(points) // 3],
                points[2 * len(points) // 3],
            ]
            found[label] = [float(f"{value:.7g}") for value in np.concatenate(picked)]
    return found


def current():
    return {
        f"{path.stem} {label}": numbers
        for path in sorted(FIGURES.glob("*.json"))
        for label, numbers in digest(path).items()
    }


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(numbers)}" for name, numbers in current().items())
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
