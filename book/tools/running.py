"""Run chapters through papermill, side by side."""

import logging
import multiprocessing
import os
import re
import sys
import tempfile
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import papermill
import psutil
from nbclient.exceptions import DeadKernelError
from traitlets.config import Config

from chargerisk.book.parameters import Values
from chargerisk.operations.engine.sampling.workers import process_pool
from chargerisk.operations.engine.simulator.runner import load_event_loop
from tools.chapters import Page

# These start first, so that no core is left with a long chapter at the end.
_SLOWEST = (
    "exact-law choosing-prices what-to-build going-elsewhere real-data prices-or-control tutorial "
    "stated-inputs sharing-power safe-bound cheap-hours kinds-of-charger real-sites explorer "
    "monte-carlo impatience choice"
)
_STOPPED = "was stopped, perhaps for lack of memory"
# A Unix socket's path holds 104 bytes on macOS, and Jupyter adds a number to ours.
_LONGEST_SOCKET_PATH = 96


class ChapterFailed(Exception):
    """A cell raised an error, or a claim was false."""


class Outcome(NamedTuple):
    """A chapter's executed notebook, and the contents of its figures' files by their names."""

    notebook: Any
    files: dict[str, bytes]


def _joined(outputs: list[Any]) -> list[Any]:
    """Return a cell's outputs, with consecutive pieces of printed text joined.

    The pieces depend on timing, and may break inside a line.
    """
    streams: dict[str, Any] = {}
    kept = []
    for output in outputs:
        if output.output_type != "stream":
            streams.clear()
        elif (first := streams.setdefault(output.name, output)) is not output:
            first.text += output.text
            continue
        kept.append(output)
    return kept


def _explained(chapter: Page, values: Values, error: Any) -> str:
    """Return the message for a chapter that failed."""
    if error.ename == "InputError":
        return f"{chapter.name}: {error.evalue}"
    if given := [f"{k}={v!r}" for k, v in values.items()]:
        return f"{chapter.name} cannot run with {', '.join(given)}: {error.evalue}"
    return f"{chapter.name} failed in this cell:\n\n{error.source}\n\n{error.ename}: {error.evalue}"


def _tidy(notebook: Any, values: Values) -> None:
    """Remove from an executed notebook everything that varies by run."""
    notebook.metadata.pop("jupytext", None)
    notebook.metadata["papermill"] = {"parameters": values}
    for cell in notebook.cells[:]:
        if "injected-parameters" in cell.metadata.get("tags", ()):
            cell.source = re.sub(r"(?m)^figure_dir = .*\n?", "", cell.source)
            if not values:
                notebook.cells.remove(cell)
    for position, cell in enumerate(notebook.cells):
        cell["id"] = f"cell-{position}"
        for timing in "papermill", "execution":
            cell.metadata.pop(timing, None)
        if cell.cell_type == "code":
            cell.outputs = _joined(cell.outputs)


def _connection(socket: Path) -> Config:
    """Return the settings that connect a kernel through Unix sockets, where they can be used.

    Jupyter chooses a TCP port before the kernel binds it, so another kernel may take it first.
    """
    if os.name != "posix" or len(os.fsencode(socket)) > _LONGEST_SOCKET_PATH:
        return Config()
    return Config(KernelManager=Config(transport="ipc", ip=str(socket)))


def _execute(chapter: Page, values: Values, figures: Path) -> Outcome | ChapterFailed:
    """Run a chapter in the present folder, and have it write its figures into `figures`."""
    # The kernel must be this environment's Python, whether or not it has been activated.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"
    # A kernel that may not keep compiled bytecode starts several times slower.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # Chapters already run side by side, and a fixed thread count keeps sums repeatable.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    values = {name: value for name, value in values.items() if name in chapter.defaults}
    values.pop("figure_dir", None)
    try:
        notebook = papermill.execute_notebook(
            chapter.notebook(),
            None,
            values | ({"figure_dir": str(figures)} if "figure_dir" in chapter.defaults else {}),
            kernel_name="python3",
            progress_bar=False,
            extra_arguments=["--log-level=CRITICAL"],
            shutdown_kernel="immediate",
            config=_connection(figures.with_suffix(".kernel")),
        )
    except papermill.PapermillExecutionError as error:
        return ChapterFailed(_explained(chapter, values, error))
    except DeadKernelError:
        return ChapterFailed(f"{chapter.name} {_STOPPED}")
    _tidy(notebook, values)
    return Outcome(notebook, {path.name: path.read_bytes() for path in sorted(figures.glob("*"))})


def _place_in_queue(chapter: Page) -> int:
    slowest = _SLOWEST.split()
    return slowest.index(chapter.source.stem) if chapter.source.stem in slowest else len(slowest)


def _may_simulate_a_site(chapter: Page) -> bool:
    return not chapter.name.startswith(("paper/", "beyond/exact-law"))


def _kill_workers() -> None:
    """End every worker and its kernel. A kernel that is still starting would outlive its worker."""
    for worker in multiprocessing.active_children():
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(worker.pid)
            try:
                process.suspend()  # so that it starts no kernel after they are listed
                for kernel in process.children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        kernel.kill()
            finally:
                worker.kill()


def run_all(
    jobs: Sequence[tuple[Page, Values]],
) -> Generator[tuple[int, Outcome | ChapterFailed], None, None]:
    """Yield the position of each job and its outcome or its failure, as it ends.

    Closing the generator stops the jobs that are still running.
    """
    if not jobs:
        return
    queue = sorted(range(len(jobs)), key=lambda position: _place_in_queue(jobs[position][0]))
    without_site = [position for position in queue if not _may_simulate_a_site(jobs[position][0])]
    workers = min(os.cpu_count() or 1, 4, len(jobs))
    # A kernel that is being stopped may still write to its folder.
    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    pool, started = process_pool(workers), {}

    def start(positions: list[int]) -> None:
        for position in positions:
            figures = Path(scratch.name, str(position))
            started[pool.submit(_execute, *jobs[position], figures)] = position

    try:
        if len(jobs) - len(without_site) > 1:
            # One worker compiles the site simulator for all, while the others do without it.
            compiling = pool.submit(load_event_loop)
            start(without_site[: workers - 1])
            compiling.result()
        start([position for position in queue if position not in started.values()])
        for done in as_completed(started):
            yield started[done], done.result()
    except BrokenExecutor:
        raise ChapterFailed(f"a chapter {_STOPPED}") from None
    except BaseException:
        _kill_workers()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        scratch.cleanup()
