"""The `chargerisk` command."""

import io
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import chargerisk
from chargerisk.errors import InputError, NoTariffFits, naming, probability, whole
from chargerisk.files import bundled
from chargerisk.model.scenario import Scenario
from chargerisk.model.sessions import Sessions
from chargerisk.present import (
    assess_summary,
    log_summary,
    price_summary,
    simulation_summary,
    summary,
    terminal,
)
from chargerisk.textfiles import check_outputs, write_whole

MOST_WORKERS = 64

app = typer.Typer(
    help="How many spots, how many kW and which prices an EV charging site needs.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

File = Annotated[Path, typer.Argument(metavar="SCENARIO.toml", help="A scenario file.")]
Risk = Annotated[float, typer.Option(help="The accepted chance of running short; 0.01 is 1%.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]


@contextmanager
def _opened(path: Path, output: Path | None = None) -> Iterator[Scenario]:
    """The scenario in a file. Any later complaint about it names the file too."""
    scenario = chargerisk.load_scenario(path)
    log = scenario.drivers._file if isinstance(scenario.drivers, Sessions) else None
    check_outputs([output] if output else [], [path, log or path])
    with naming(path):
        yield scenario


def _version(wanted: bool) -> None:
    if wanted:
        print(f"chargerisk {chargerisk.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Options that come before any command."""


@app.command()
def example(name: Annotated[str | None, typer.Argument()] = None, as_json: Json = False) -> None:
    """List the bundled scenarios, or print one."""
    if name is not None:
        text = bundled.example_path(name).read_text(encoding="utf-8")
        if as_json:
            terminal.print_json({"name": name, "toml": text})
        else:
            print(text, end="")
        return
    titles = {each: chargerisk.example(each).name for each in bundled.example_paths()}
    lines = [f"{each:<25} {title}" for each, title in titles.items()]
    hint = "To start from one: chargerisk example NAME > site.toml"
    terminal.show(
        {"examples": titles}, as_json, lambda: summary.Summary("\n".join(lines), [], [], [hint])
    )


@app.command()
def assess(
    file: File,
    risk: Risk = 0.01,
    html: Annotated[Path | None, typer.Option(help="Also write a report to this file.")] = None,
    as_json: Json = False,
) -> None:
    """Find what the site needs, and its risk as built."""
    probability(risk)
    with _opened(file, html) as scenario:
        result = chargerisk.assess(scenario, risk)
    if html:
        write_whole({html: chargerisk.html_report(result)})
    terminal.show(result.to_dict(), as_json, lambda: assess_summary.of_assessment(result))


def _pool(workers: int) -> Executor:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    # Forking is unsafe once NumPy has started its threads.
    return ProcessPoolExecutor(workers, get_context("spawn"))


@app.command()
def simulate(
    file: File,
    runs: Annotated[int, typer.Option(help="Independent runs.")] = 200,
    hours: Annotated[float, typer.Option(help="The length of each; 720 is a month.")] = 720,
    seed: Seed = 0,
    workers: Annotated[int, typer.Option(help="Processes. The result does not depend on it.")] = 1,
    start: Annotated[str, typer.Option(help="'steady' or 'empty'.")] = "steady",
    risk: Risk = 0.01,
    as_json: Json = False,
) -> None:
    """Find the same by Monte Carlo, with intervals and peaks."""
    probability(risk)
    whole("workers", workers, 1, MOST_WORKERS)
    with ExitStack() as stack:
        scenario = stack.enter_context(_opened(file))
        result = chargerisk.simulate(
            scenario,
            runs=runs,
            hours=hours,
            seed=seed,
            start=start,
            finite=scenario.site.spots is not None,
            risk=risk,
            executor=stack.enter_context(_pool(workers)) if workers > 1 else None,
            progress=stack.enter_context(terminal.progress("Simulating", runs)),
        )
    terminal.show(result.to_dict(), as_json, lambda: simulation_summary.of_simulation(result))


Text = str | None


@app.command()
def fit(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="CSV, TSV, xlsx or JSON.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The scenario to write.")
    ] = None,
    timezone: Annotated[Text, typer.Option(help="The site's zone, such as Europe/Paris.")] = None,
    site: Annotated[
        list[str] | None, typer.Option(help="Keep only this site. May be repeated.")
    ] = None,
    charger_kw: Annotated[
        float | None, typer.Option(help="The power to assume where charging has no end.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=NAME", help="Name a column. May be repeated.")
    ] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    energy_unit: Annotated[Text, typer.Option(help="kWh, Wh or MWh.")] = None,
    duration_unit: Annotated[Text, typer.Option(help="h, min or s, for bare numbers.")] = None,
    rows: Annotated[
        bool, typer.Option("--rows", help="List the dropped and repaired rows.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Make a scenario from charging logs."""
    from chargerisk.files.saving import cleaned_log_beside

    outputs = (
        {"scenario_file": output, "sessions_file": cleaned_log_beside(output)} if output else {}
    )
    check_outputs(outputs.values(), logs)
    pairs = [text.partition("=") for text in column or []]
    if not all(equals for _, equals, _ in pairs):
        raise InputError("needs ROLE=NAME, such as energy='Total kWh'", "--column")
    result = chargerisk.fit(
        logs,
        timezone=timezone,
        site=site or (),
        charger_kw=charger_kw,
        columns={role: name for role, _, name in pairs},
        day_first=day_first,
        energy_unit=energy_unit,
        duration_unit=duration_unit,
    )
    if output:
        chargerisk.save_scenario(result.scenario, output)
    found = result.to_dict(rows) | {key: str(path) for key, path in outputs.items()}
    terminal.show(found, as_json, lambda: log_summary.of_fit(found))


@app.command()
def backtest(
    file: File,
    split: Annotated[float, typer.Option(help="The share of days to fit on.")] = 0.5,
    as_json: Json = False,
) -> None:
    """Fit on the earlier part of a log, and score the later."""
    with _opened(file) as scenario:
        found = chargerisk.backtest(scenario, split).to_dict()
    terminal.show(found, as_json, lambda: log_summary.of_backtest(found))


@app.command()
def optimize(
    file: File,
    risk: Risk = 0.01,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the best scenario here.")
    ] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Find the best tariff within the site's limits."""
    probability(risk)
    try:
        with _opened(file, output) as scenario:
            result = chargerisk.optimize(
                scenario, risk, seed=seed, say=partial(terminal.complain, "note")
            )
    except NoTariffFits as refusal:
        if as_json:
            terminal.print_json(
                {"feasible": False, "reason": str(refusal), "nearest": refusal.nearest}
            )
        terminal.complain("no tariff fits", str(refusal))
        raise typer.Exit(3) from None
    found = result.to_dict()
    if output:
        chargerisk.save_scenario(result.scenario, output)
        found["scenario_file"] = str(output)
    terminal.show(found, as_json, lambda: price_summary.of_optimum(found))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="chargerisk")
    except InputError as error:
        terminal.complain("error", str(error))
        sys.exit(2)
