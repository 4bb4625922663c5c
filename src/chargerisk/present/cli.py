"""The `chargerisk` command."""

import atexit
import gc
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import chargerisk
from chargerisk.core.errors import InputError, NoTariffFits, naming, number, probability, whole
from chargerisk.files import bundled
from chargerisk.operations.engine.limits import asked_limits
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.design_search import Usual
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.sessions import Sessions
from chargerisk.operations.questions.pricing.spaces import PRICE_STEP
from chargerisk.present import assess_summary, log_summary, many_commands, price_summary, terminal
from chargerisk.present.backtest_summary import of_backtest
from chargerisk.present.profile_csv import profile_csv
from chargerisk.present.simulation_summary import of_simulation
from chargerisk.present.site_summary import of_replay
from chargerisk.present.summary import Summary
from chargerisk.textfiles import check_outputs, write_whole

MOST_WORKERS = 64

app = typer.Typer(
    help="How many spots, how many kW and which prices an EV charging site needs.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _limit(context: typer.Context, option: typer.CallbackParam, share: float) -> float:
    """Mark a limit that the user did not give, so that the scenario's own applies."""
    source = context.get_parameter_source(option.name or "")
    return Usual(share) if source and source.name == "DEFAULT" else share


File = Annotated[Path, typer.Argument(metavar="SCENARIO.toml", help="A scenario file.")]
Risk = Annotated[float, typer.Option(help="The accepted chance of running short; 0.01 is 1%.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Html = Annotated[Path | None, typer.Option(help="Also write a report to this file.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="The scenario to write.")]
Delivered = Annotated[
    float, typer.Option(callback=_limit, help="The share of the energy that must be delivered.")
]
TurnedAway = Annotated[
    float, typer.Option(callback=_limit, help="The share of cars that may be turned away.")
]
Workers = Annotated[int, typer.Option(help="Processes. The result does not depend on it.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]


@contextmanager
def _opened(path: Path, *outputs: Path | None) -> Iterator[Scenario]:
    """Yield the scenario in a file. Any later error about it names the file too."""
    scenario = chargerisk.load_scenario(path)
    log = scenario.drivers.file if isinstance(scenario.drivers, Sessions) else None
    rate = getattr(Rate(scenario.site).table, "urdb", None)
    check_outputs(filter(None, outputs), filter(None, [path, log, rate]))
    with naming(path):
        yield scenario


def _show(result: Any, words: Summary, as_json: bool, **written: str) -> None:
    terminal.show(words, result.to_dict() | written if as_json else None, result.warnings)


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
    listing = Summary("\n".join(lines), [], [], [hint])
    terminal.show(listing, {"examples": titles} if as_json else None, [])


@app.command()
def assess(
    file: File,
    others: Annotated[
        list[Path] | None, typer.Argument(metavar="[MORE.toml...]", help="Other sites to compare.")
    ] = None,
    risk: Risk = 0.01,
    html: Html = None,
    csv: Annotated[Path | None, typer.Option(help="Also write the day's or week's demand.")] = None,
    delivered: Delivered = 0.99,
    turned_away: TurnedAway = 0.01,
    as_json: Json = False,
    output: Output = None,
    details: Annotated[bool, typer.Option("--details", help="Print every figure.")] = False,
) -> None:
    """Say what to do with the site, and how it performs."""
    probability(risk)
    asked_limits(delivered, turned_away)
    if others:
        if output or csv:
            raise InputError("is for one site; give one scenario", "--csv" if csv else "--output")
        limits = {"delivered": delivered, "turned_away": turned_away}
        return many_commands.assess([file, *others], risk, limits, html, as_json, details)
    with _opened(file, html, csv, output) as scenario:
        result = chargerisk.assess(scenario, risk, delivered=delivered, turned_away=turned_away)
        if output and not result.advice:
            raise InputError("there is no advice for this site, so nothing was written", "--output")
        summary = assess_summary.of_assessment(result, output, details and not as_json)
        texts = {html: chargerisk.html_report(result)} if html else {}
        texts |= {csv: profile_csv(result)} if csv else {}
    write_whole(texts)
    if output and result.advice:
        chargerisk.save_scenario(result.advice.scenario, output, like=file)
    written = {"scenario_file": str(output)} if output else {}
    _show(result, summary, as_json, **written)


@app.command()
def replay(
    file: File, delivered: Delivered = 0.99, turned_away: TurnedAway = 0.01, as_json: Json = False
) -> None:
    """Run a fitted log's own sessions through the site."""
    asked_limits(delivered, turned_away)
    with _opened(file) as scenario:
        result = chargerisk.replay(scenario, delivered=delivered, turned_away=turned_away)
    _show(result, of_replay(result), as_json)


@app.command()
def simulate(
    file: File,
    runs: Annotated[int, typer.Option(help="Independent runs.")] = 200,
    hours: Annotated[float, typer.Option(help="The length of each; 720 is a month.")] = 720,
    seed: Seed = 0,
    workers: Workers = 1,
    start: Annotated[str, typer.Option(help="'steady' or 'empty'.")] = "steady",
    risk: Risk = 0.01,
    delivered: Delivered = 0.99,
    turned_away: TurnedAway = 0.01,
    as_json: Json = False,
) -> None:
    """Simulate the site, with confidence intervals and peaks."""
    from chargerisk.operations.engine.sampling.workers import process_pool

    probability(risk)
    asked_limits(delivered, turned_away)
    whole("workers", workers, 1, MOST_WORKERS)
    with ExitStack() as stack:
        scenario = stack.enter_context(_opened(file))
        result = chargerisk.simulate(
            scenario,
            runs=runs,
            hours=hours,
            seed=seed,
            start=start,
            finite=bool(Chargers(scenario.site).spots),
            risk=risk,
            delivered=delivered,
            turned_away=turned_away,
            executor=stack.enter_context(process_pool(workers)) if workers > 1 else None,
            progress=stack.enter_context(terminal.progress("Simulating", runs)),
        )
    _show(result, of_simulation(result), as_json)


Text = str | None


@app.command()
def fit(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="CSV, xlsx, JSON or zip.")],
    output: Output = None,
    timezone: Annotated[Text, typer.Option(help="The site's zone, such as Europe/Paris.")] = None,
    site: Annotated[
        list[str] | None, typer.Option(help="Keep only this site. May be repeated.")
    ] = None,
    charger_kw: Annotated[
        float | None, typer.Option(help="The rate to assume if no end of charging is logged.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=NAME", help="Name a column. May be repeated.")
    ] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    energy_unit: Annotated[Text, typer.Option(help="kWh, Wh or MWh.")] = None,
    duration_unit: Annotated[Text, typer.Option(help="h, min, s, d, share or percent.")] = None,
    date_format: Annotated[Text, typer.Option(help="Such as '%d.%m.%Y %H:%M'.")] = None,
    curve: Annotated[
        bool, typer.Option("--curve", help="Let cars slow down as they fill.")
    ] = False,
    from_date: Annotated[Text, typer.Option("--from", help="The first day: 2024-01-31.")] = None,
    to_date: Annotated[Text, typer.Option("--to", help="The last day to keep.")] = None,
    each_site: Annotated[
        bool, typer.Option("--each-site", help="Fit every site. The output is then a folder.")
    ] = False,
    rows: Annotated[
        bool, typer.Option("--rows", help="List the dropped and repaired rows.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Make a scenario from charging logs."""
    from chargerisk.files.saving import cleaned_log_beside

    outputs = {}
    if output and not each_site:
        outputs = {"scenario_file": output, "sessions_file": cleaned_log_beside(output)}
    check_outputs(outputs.values(), logs)
    pairs = [text.partition("=") for text in column or []]
    if not all(equals for _, equals, _ in pairs):
        raise InputError("needs ROLE=NAME, such as energy='Total kWh'", "--column")
    options: dict[str, Any] = {
        "timezone": timezone,
        "site": site or (),
        "charger_kw": charger_kw,
        "columns": {role: name for role, _, name in pairs},
        "day_first": day_first,
        "energy_unit": energy_unit,
        "duration_unit": duration_unit,
        "date_format": date_format,
        "curve": curve,
        "from_date": from_date,
        "to_date": to_date,
    }
    if each_site:
        return many_commands.fit(logs, options, output, as_json, rows)
    result = chargerisk.fit(logs, **options)
    if output:
        chargerisk.save_scenario(result.scenario, output)
    written = {key: str(path) for key, path in outputs.items()}
    printed = result.to_dict(rows) | written if as_json else None
    terminal.show(log_summary.of_fit(result, rows, written), printed, result.warnings)


@app.command()
def backtest(
    file: File,
    split: Annotated[float, typer.Option(help="The share of days to fit on.")] = 0.5,
    rolling: Annotated[
        bool, typer.Option("--rolling", help="Also fit every four weeks, and score the next four.")
    ] = False,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Fit on the earlier part of a log, and score the later."""
    with _opened(file, html) as scenario, terminal.progress("Fitting", 1) as progress:
        result = chargerisk.backtest(scenario, split, rolling=rolling, progress=progress)
    write_whole({html: chargerisk.html_report(result)} if html else {})
    _show(result, of_backtest(result), as_json)


@app.command()
def optimize(
    file: File,
    risk: Risk = 0.01,
    output: Output = None,
    seed: Seed = 0,
    round_to: Annotated[
        float | None, typer.Option("--round", help="Round prices; 0.01 is cents.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the best tariff within the site's limits."""
    probability(risk)
    if round_to is not None:
        number("--round", round_to, PRICE_STEP, 1e3)
    try:
        with _opened(file, output) as scenario:
            result = chargerisk.optimize(
                scenario, risk, seed=seed, say=partial(terminal.complain, "note"), round_to=round_to
            )
    except NoTariffFits as refusal:
        if as_json:
            terminal.print_json(
                {"feasible": False, "reason": str(refusal), "nearest": refusal.nearest}
            )
        terminal.complain("no tariff fits", str(refusal))
        raise typer.Exit(3) from None
    if output:
        chargerisk.save_scenario(result.scenario, output, like=file)
    written = {"scenario_file": str(output)} if output else {}
    _show(result, price_summary.of_optimum(result, output), as_json, **written)


@app.command()
def design(
    file: File,
    output: Output = None,
    html: Html = None,
    seed: Seed = 0,
    workers: Workers = 1,
    as_json: Json = False,
) -> None:
    """Find the spots, the supply and the prices that pay best."""
    from chargerisk.operations.engine.sampling.workers import process_pool
    from chargerisk.present.design_summary import of_design

    whole("workers", workers, 1, MOST_WORKERS)
    try:
        with ExitStack() as stack:
            result = chargerisk.design(
                stack.enter_context(_opened(file, output, html)),
                seed=seed,
                executor=stack.enter_context(process_pool(workers)) if workers > 1 else None,
                progress=stack.enter_context(terminal.progress("Designing", 1)),
            )
    except chargerisk.NoDesignFits as refusal:
        assert refusal.nearest
        printed = None
        if as_json:
            printed = refusal.nearest.to_dict() | {"reason": str(refusal)}
            printed["nearest"] = printed.pop("best")
        terminal.show(of_design(refusal.nearest, None), printed, refusal.nearest.warnings)
        terminal.complain("no design fits", str(refusal))
        raise typer.Exit(3) from None
    write_whole({html: chargerisk.html_report(result)} if html else {})
    if output:
        chargerisk.save_scenario(result.scenario, output, like=file)
    written = {"scenario_file": str(output)} if output else {}
    _show(result, of_design(result, output), as_json, **written)


def main() -> None:
    # Loading the compiler makes a million lasting objects. Sweeping them is a third of a command.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    terminal.use_stand_ins()
    try:
        try:
            terminal.show_notes()
            app(prog_name="chargerisk")
        finally:
            # A full disk may show only now.
            print(end="", flush=True)
    except InputError as error:
        problem = str(error)
    except BrokenExecutor:
        problem = "a worker was stopped, perhaps for lack of memory; use fewer --workers"
    except OSError as error:
        problem = f"{error.filename or 'the output could not be written'}: {error.strerror}"
        # Python would try the unwritten text again on leaving, and report that too.
        sys.stdout = None
    with suppress(OSError):
        terminal.complain("error", problem)
    sys.exit(2)
