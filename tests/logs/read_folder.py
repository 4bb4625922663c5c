"""Take every export in a folder from `fit` to an answer: `python read_folder.py FOLDER`."""

import sys
import tempfile
from pathlib import Path

import chargerisk as cr

# Rows and kWh, as published, of the exports that we know.
KNOWN = {
    "boulder.csv": (24_081, 187_366.0),
    "epfl.xlsx": (1_878, 60_441.9),
    "perth.csv": (13_676, 139_121.1),
    "acn-office.json": (400, 6_377.5),
    "ocpi-cdr.json": (1, 15.342),
}


def check(log):
    fit = cr.fit(log)
    found = fit.to_dict()
    assert found["rows"] == found["kept"] + sum(found["dropped"].values())
    if log.name in KNOWN:
        rows, energy = KNOWN[log.name]
        assert found["rows"] == rows and found["kept"] > 0.99 * rows
        assert abs(found["energy_kwh"] / energy - 1) < 1e-4
    with tempfile.TemporaryDirectory() as folder:
        cr.save_scenario(fit.scenario, Path(folder, "site.toml"))
        site = cr.load_scenario(Path(folder, "site.toml"))
    result = cr.assess(site)
    print(f"{log.name}: {found['kept']:,} sessions, {result.spots_needed} spots", end="")
    if found["days"] >= 14:
        scores = cr.backtest(site).to_dict()["spots"]
        ours, plain = (scores[model]["pinball_loss"] for model in ("ours", "baseline"))
        above = scores["ours"]["above"]["99"]
        print(f"; {above:.1%} above 99%, loss {ours:.3f} against {plain:.3f}", end="")
    print()


if __name__ == "__main__":
    logs = [
        p
        for p in Path(sys.argv[1]).iterdir()
        if p.suffix in (".csv", ".tsv", ".gz", ".xlsx", ".json")
    ]
    assert logs, "no exports in that folder"
    for each in sorted(logs):
        check(each)
