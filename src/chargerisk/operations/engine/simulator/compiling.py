"""Compilation with Numba. A damaged or read-only cache only makes it compile again."""

import hashlib
import inspect
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from threading import Lock
from types import SimpleNamespace
from typing import Any

from numba import config, njit, typeof
from numba.core import event

COMPILING = "Compiling the site simulator. This takes some seconds, and only the first time."
_NO_CACHE = "Compiling the site simulator. Set NUMBA_CACHE_DIR to a folder, to do so only once."
# Compiled code allocates nothing, so it can do without Numba's runtime. That would count the
# references to every array in a tuple at every call, which costs more than the events do.
_OPTIONS: Any = {"error_model": "numpy", "_nrt": False}
_NO_WRAPPERS: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

IS_COMPILED = not getattr(config, "DISABLE_JIT", False)

inlined = njit(forceinline=True, **_NO_WRAPPERS, **_OPTIONS)


class _Announcer(event.Listener):
    """A listener that logs its message once. Numba calls it only if the code is not cached."""

    def __init__(self, message: str) -> None:
        self.message = message

    def on_start(self, _: Any) -> None:
        if self.message:
            logging.getLogger("chargerisk").info(self.message)
        self.message = ""

    def on_end(self, _: Any) -> None:
        pass


def _load_or_compile(dispatcher: Any, types: tuple[Any, ...]) -> None:
    """Load the code from the cache if its checksum matches, and compile it otherwise.

    Damaged machine code could crash the process.
    """
    folder, name = Path(dispatcher.stats.cache_path), dispatcher.__name__
    pattern, checksum_file = f"*.{name}-*.nb?", folder / f"{name}.sha256"

    def checksum() -> bytes:
        paths = [Path(inspect.getfile(dispatcher.py_func)), *sorted(folder.glob(pattern))]
        return hashlib.sha256(b"".join(map(Path.read_bytes, paths))).digest()

    is_whole = False
    with suppress(OSError):
        is_whole = checksum_file.read_bytes() == checksum()
    if not is_whole:
        for path in [*folder.glob(pattern), checksum_file]:
            path.unlink(missing_ok=True)
    with event.install_listener("numba:compile", _Announcer(COMPILING)):
        dispatcher.compile(types)
    if dispatcher.stats.cache_misses or not is_whole:
        checksum_file.write_bytes(checksum())


def _machine_code(function: Any, types: tuple[Any, ...]) -> Any:
    """Return the compiled function. Its cache is beside the source, or in the user's folder."""
    dispatcher = None
    # Numba raises RuntimeError where no folder can be written, and a full disk raises OSError.
    with suppress(RuntimeError, OSError):
        dispatcher = njit(function, cache=True, nogil=True, **_OPTIONS)
        _load_or_compile(dispatcher, types)
    if dispatcher and dispatcher.signatures:
        return dispatcher
    with event.install_listener("numba:compile", _Announcer(_NO_CACHE)):
        return njit(types, nogil=True, **_OPTIONS)(function)


def _in_plain_python(function: Callable[..., None]) -> Callable[..., None]:
    """Return a function that gives `function` each record as an object with attributes.

    Compiled code reads a record's fields as attributes, which plain NumPy does not allow.
    """

    @wraps(function)
    def call(*arguments: Any) -> None:
        objects = {
            place: [SimpleNamespace(**dict(zip(names, row, strict=True))) for row in each.tolist()]
            for place, each in enumerate(arguments)
            if hasattr(each, "dtype") and (names := each.dtype.names)
        }
        function(*(objects.get(place, each) for place, each in enumerate(arguments)))
        for place, rows in objects.items():
            arguments[place][:] = [tuple(vars(row).values()) for row in rows]

    return call


def compiled(function: Callable[..., None]) -> Callable[..., None]:
    """Return `function`, to be compiled for the types of the arguments of its first call.

    Under ``NUMBA_DISABLE_JIT=1`` it runs as plain Python, for a debugger or a tool for coverage.
    """
    if not IS_COMPILED:
        return _in_plain_python(function)
    code: Any = None
    lock = Lock()

    @wraps(function)
    def call(*arguments: Any) -> None:
        nonlocal code
        with lock:
            code = code or _machine_code(function, tuple(map(typeof, arguments)))
        code(*arguments)

    return call
