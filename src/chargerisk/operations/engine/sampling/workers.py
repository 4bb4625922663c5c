"""A pool of processes that end when their parent does, however it ends."""

import multiprocessing
import os
import signal
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from multiprocessing.context import SpawnContext, SpawnProcess
from threading import Thread
from typing import Any

from chargerisk.operations.engine.simulator.runner import load_event_loop
from chargerisk.textfiles import uninterrupted

# On Windows, Python refuses a larger pool.
_MOST_ON_WINDOWS = 61
# A process takes a second or two to start, so it needs this many sites to be worth that.
_SITES_FOR_A_PROCESS, _MOST_FOR_SITES = 4, 8


def _follow_parent() -> None:
    """Start a thread that ends this process when its parent ends."""

    def leave() -> None:
        parent: Any = multiprocessing.parent_process()
        parent.join()
        os._exit(1)

    Thread(target=leave, daemon=True).start()


class _Worker(SpawnProcess):
    @uninterrupted()
    def start(self) -> None:
        """Start the process with Ctrl-C blocked, so that only the parent responds to it.

        Ctrl-C reaches every process. A child inherits the signal mask, so it ignores Ctrl-C even
        during its first imports.
        """
        if sys.platform == "win32":
            return super().start()
        usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            super().start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, usual)


class _Context(SpawnContext):
    Process = _Worker


@uninterrupted()
def process_pool(workers: int) -> ProcessPoolExecutor:
    """Return a pool of this many processes, or of as many as the system allows."""
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    # Without this, Python warns about the locks that it cleans up after a parent was killed.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    # Forking is unsafe once NumPy has started its threads.
    return ProcessPoolExecutor(workers, _Context(), _follow_parent)


def pool_for_sites(count: int) -> AbstractContextManager[ProcessPoolExecutor | None]:
    """Return a pool for assessing this many sites, or no pool if they are few."""
    load_event_loop()
    workers = min(os.cpu_count() or 1, count // _SITES_FOR_A_PROCESS, _MOST_FOR_SITES)
    return process_pool(workers) if workers > 1 else nullcontext()
