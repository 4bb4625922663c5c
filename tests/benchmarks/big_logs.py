"""How `chargerisk fit` grows with the size of a log."""

import tempfile
from pathlib import Path

import numpy as np
from measure import COMMAND, process, table


def write(path, rows):
    """An export as wide as a real one, written in pieces so that this process stays small."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("ID,Station,Address,Start,End,Duration,Charging time,Energy (kWh),Fee,User\n")
        for first in range(0, rows, 10_000):
            start = np.datetime64("2022-01-01") + rng.integers(6e7, size=10_000).astype("m8[s]")
            stay = rng.integers(600, 30_000, 10_000)
            ends = (
                np.datetime_as_string(t).tolist() for t in (start, start + stay.astype("m8[s]"))
            )
            for n, (came, left, s) in enumerate(zip(*ends, stay.tolist(), strict=True), first):
                spans = ",".join(
                    f"{t // 3600}:{t // 60 % 60:02d}:{t % 60:02d}" for t in (s, s // 2)
                )
                place = f'Station {n % 200},"{n % 20} High Street, Town"'
                file.write(f"{n},{place},{came}Z,{left}Z,{spans},{s / 1100:.3f},1.50,u{n % 9973}\n")


def main():
    found = []
    with tempfile.TemporaryDirectory() as folder:
        log, scenario = Path(folder, "log.csv"), Path(folder, "site.toml")
        for rows in 250_000, 500_000, 1_000_000:
            write(log, rows)
            seconds, memory = process(
                COMMAND, "fit", log, "-o", scenario, "--timezone", "Europe/Paris"
            )
            size = f"{log.stat().st_size / 1e6:.0f} MB"
            found.append(
                [
                    f"{rows:,}",
                    size,
                    f"{seconds:.1f} s",
                    f"{1e6 * seconds / rows:.1f} µs",
                    f"{memory:.0f} MB",
                ]
            )
    table(["Rows", "File", "Time", "For each row", "Peak memory"], found)


if __name__ == "__main__":
    main()
