"""Read text in any common encoding, and write files either whole or not at all."""

import codecs
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from chargerisk.core.errors import InputError

PathLike = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most_mb: int) -> bytes:
    """Return the file's contents, provided that it exists and is no larger than the limit."""
    limit = most_mb * 1_000_000
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                # A pipe has no size to check beforehand.
                if len(data := file.read(limit + 1)) <= limit:
                    return data
    except FileNotFoundError:
        raise InputError("no such file; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); give a file") from None
    raise InputError(f"is larger than the limit of {most_mb} MB; give a smaller file")


def _wide_encoding(data: bytes) -> str | None:
    """Return the name of the kind of UTF-16 or UTF-32 that the data is in, or None."""
    head = data[:2000]
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def is_guessed(data: bytes) -> bool:
    """Return whether `decode` has to guess the encoding, because the data is not Unicode."""
    return not _wide_encoding(data) and data.decode(errors="ignore").encode() != data


def decode(data: bytes) -> str:
    """Return text from UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends and no BOM."""
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"is not whole {encoding} text; save it again as UTF-8") from None
        text = _decode_not_utf8(data.removeprefix(codecs.BOM_UTF8))
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def _decode_not_utf8(data: bytes) -> str:
    """Return the text as Windows-1252, or as UTF-8 if only some stray bytes are not UTF-8."""
    strays = {0xDC00 + b: bytes([b]).decode("cp1252", errors="replace") for b in range(128, 256)}
    text = data.decode("utf-8", errors="surrogateescape")
    in_sequences = len(data) - len(text)
    stray_count = len(data) - len(data.decode("utf-8", errors="ignore").encode())
    return (
        text.translate(strays) if in_sequences >= stray_count else data.decode("cp1252", "replace")
    )


def _identity(path: Path) -> object:
    """Return a key that is the same for every path to one file."""
    try:
        return path.stat().st_dev, path.stat().st_ino
    except OSError:
        return os.path.realpath(path)


def unused_name(folder: Path) -> Path:
    """Return a path in `folder` for a file or a folder that will later be renamed or removed.

    The module `tempfile` does not suit this on Windows. There it answers a refusal by trying other
    names, almost without end, and what it makes keeps private permissions after a move.
    """
    return folder / f".chargerisk-{secrets.token_hex(8)}"


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Delay Ctrl-C until the end of the block, if it would end the process with no clean-up."""
    is_fatal = signal.getsignal(signal.SIGINT) == signal.SIG_DFL
    if not is_fatal or threading.current_thread() is not threading.main_thread():
        yield
        return
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if heard:
            signal.raise_signal(signal.SIGINT)


def _obstacle(path: Path) -> str | None:
    """Return the reason why a file cannot be written, or None."""
    if path.is_dir():
        return "is a folder; give a file name"
    if not path.parent.is_dir():
        with suppress(FileNotFoundError, NotADirectoryError):
            path.parent.stat()  # from Python 3.14, `is_dir` hides every other cause
        return "is in a folder that does not exist; create it first"
    with suppress(FileNotFoundError):
        # Replacing a file asks only for the folder's permission, and root has every permission.
        if not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
            return "is read-only; make it writable, or choose another name"
    if path.is_file() or not path.exists():
        probe = unused_name(path.resolve().parent)
        with uninterrupted():
            probe.touch(exist_ok=False)
            probe.unlink()
    return None


def _unwritable(error: OSError, path: Path) -> InputError:
    return InputError(f"cannot be written ({error.strerror}); choose another place", str(path))


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, an output that is an input or cannot be written."""
    taken = set(map(_identity, inputs))
    for path in outputs:
        if _identity(path) in taken:
            raise InputError("is also an input or another output; choose another name", str(path))
        try:
            if problem := _obstacle(path):
                raise InputError(problem, str(path))
        except OSError as error:
            raise _unwritable(error, path) from None
        taken.add(_identity(path))


def write_whole(contents: Mapping[Path, str]) -> None:
    """Write each text to a temporary file beside its path, and only then move them all in."""
    files = {}
    for path, text in contents.items():
        try:
            # A device or a pipe cannot be replaced. It may block, so Ctrl-C must work here.
            if path.exists() and not path.is_file():
                path.write_text(text, encoding="utf-8")
            else:
                files[path] = text
        except OSError as error:
            raise _unwritable(error, path) from None
    _replace_files(files)


@uninterrupted()
def _replace_files(contents: Mapping[Path, str]) -> None:
    staged: dict[Path, Path] = {}
    try:
        for path, text in contents.items():
            target = path.resolve()
            new = unused_name(target.parent)
            new.touch(exist_ok=False)
            staged[new] = target
            if target.exists():  # first, so that a private file's text is never open to others
                shutil.copymode(target, new)
            new.write_text(text, encoding="utf-8", newline="\n")
        for new, path in staged.items():
            new.replace(path)
    except OSError as error:
        raise _unwritable(error, path) from None
    finally:
        for new in staged:
            new.unlink(missing_ok=True)
