"""What `fit` and `assess` do when they are given many sites."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import chargerisk
from chargerisk.core.errors import InputError
from chargerisk.core.tasks import results_of
from chargerisk.files.saving import cleaned_log_beside
from chargerisk.files.site_names import file_stems
from chargerisk.operations.forecast.fit_result import Fit
from chargerisk.present import many_sites, terminal
from chargerisk.textfiles import check_outputs, write_whole


def _write_each(
    fits: Sequence[tuple[str, Fit | InputError]], folder: Path | None, logs: Sequence[Path]
) -> list[dict[str, Any]]:
    """Write each fitted site into the folder, if there is one. Return its paths or its error."""
    entries: list[dict[str, Any]] = []
    for (name, fit), stem in zip(fits, file_stems(name for name, _ in fits), strict=True):
        entries.append(entry := {"name": name})
        try:
            if isinstance(fit, InputError):
                raise fit
            if folder:
                folder.mkdir(parents=True, exist_ok=True)
                check_outputs([path := folder / f"{stem}.toml", cleaned_log_beside(path)], logs)
                chargerisk.save_scenario(fit.scenario, path)
                entry |= {
                    "scenario_file": str(path),
                    "sessions_file": str(cleaned_log_beside(path)),
                }
        except InputError as error:
            entry["error"] = str(error)
    return entries


def fit(
    logs: Sequence[Path], options: dict[str, Any], folder: Path | None, as_json: bool, rows: bool
) -> None:
    """Fit each site of some logs, and print what became of each."""
    from chargerisk.operations.forecast.each_site import fit_each_site  # needs pandas
    from chargerisk.operations.forecast.export import Export

    if folder and folder.exists() and not folder.is_dir():
        raise InputError("is a file, but --each-site writes a folder; name one", str(folder))
    export = Export(logs, **options)
    with terminal.progress("Fitting", 1) as progress:
        fits = fit_each_site(export, progress)
    entries = [
        entry if isinstance(found, InputError) else entry | found.to_dict(rows)
        for entry, (_, found) in zip(_write_each(fits, folder, logs), fits, strict=True)
    ]
    summary = many_sites.of_fits(entries, folder, export.notes)
    terminal.show(summary, {"sites": entries} if as_json else None, export.warnings)
    if all("error" in each for each in entries):
        raise InputError("no site could be fitted; each has its reason above")


def assess(
    files: Sequence[Path],
    risk: float,
    limits: dict[str, float],
    html: Path | None,
    as_json: bool,
    in_detail: bool,
) -> None:
    """Assess several scenarios, and print a row for each."""
    from chargerisk.operations.engine.sampling.workers import pool_for_sites

    check_outputs([html] if html else [], [*files, *map(cleaned_log_beside, files)])
    tasks, rows = (partial(many_sites.assess_one, each, risk, limits) for each in files), []
    with pool_for_sites(len(files)) as pool, terminal.progress("Assessing", len(files)) as progress:
        for row in results_of(tasks, pool):
            rows.append(row)
            progress(len(rows))
    rows.sort(key=lambda row: row.rank)
    summary = many_sites.of_sites(rows)
    if html:
        from chargerisk.present.report import sites_report  # needs Matplotlib

        write_whole({html: sites_report(rows, summary)})
    warnings = [f"{row.json['name']}: {each}" for row in rows for each in row.json["warnings"]]
    if not in_detail:
        summary.notes.append("For each site's warnings, add --details or --html.")
    printed = {"sites": [row.json for row in rows]} if as_json else None
    terminal.show(summary, printed, warnings if in_detail else [])
    if all("error" in row.json for row in rows):
        raise InputError("no site could be assessed; each has its reason above")
