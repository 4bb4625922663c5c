"""Write a scenario to a file that reads back as the same scenario."""

from dataclasses import replace
from pathlib import Path

from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.sessions import Sessions
from chargerisk.textfiles import PathLike, check_outputs, write_whole


def cleaned_log_beside(scenario_path: Path) -> Path:
    """Return the path of the cleaned log that goes with a scenario file."""
    return scenario_path.parent / f"{scenario_path.stem}.sessions.csv"


def save_scenario(scenario: Scenario, path: PathLike, *, like: PathLike | None = None) -> None:
    """Write a scenario to a file that `load_scenario` can read.

    The file is in UTF-8. It leaves out keys that have their default values, and it gives an hourly
    list one line for each day. If the file cannot be written, an existing file stays as it was.

    For a newly fitted scenario, the cleaned log is written beside the file, as
    ``NAME.sessions.csv``. A scenario that was loaded from a file keeps pointing to its own log.

    Parameters
    ----------
    scenario : Scenario
        The scenario to save.
    path : str or path-like
        The TOML file to write. An existing file is replaced.
    like : str or path-like, optional
        The scenario file that this scenario was made from. It may be `path` itself. The new file
        is then a copy of it, with the same comments and the same order, in which only the values
        that differ are changed, added or removed. A comment stays even if its key is removed. If
        `like` cannot be read, or the copy would not read back as the same scenario, a warning is
        logged and the file is written as it would be without `like`.

    Raises
    ------
    InputError
        If the file cannot be written, or if a part of the scenario exists only in Python, as
        `ConvexDeadlines` does.

    Examples
    --------
    >>> import chargerisk as cr
    >>> scenario = cr.example("levels-as-run")
    >>> cr.save_scenario(scenario, "site.toml")
    >>> cr.load_scenario("site.toml") == scenario
    True

    To change one value and keep the rest of the file:

    >>> import chargerisk as cr
    >>> from dataclasses import replace
    >>> scenario = cr.load_scenario("site.toml")
    >>> larger = replace(scenario, site=replace(scenario.site, spots=60))
    >>> cr.save_scenario(larger, "larger.toml", like="site.toml")
    """
    from chargerisk.files.scenario_text import ScenarioText  # needs tomlkit

    path, drivers, files = Path(path), scenario.drivers, {}
    if isinstance(drivers, Sessions):
        log = drivers.file or cleaned_log_beside(path)
        check_outputs([path], [log])
        if drivers.file is None:
            from chargerisk.files.sessions_file import sessions_text  # needs pandas

            files[log] = sessions_text(drivers)
            scenario = replace(scenario, drivers=replace(drivers, file=log))
    check_outputs([*files, path], [])
    text = ScenarioText(scenario, path.parent)
    write_whole(files | {path: text.fresh() if like is None else text.like(Path(like))})
