"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from chargerisk.errors import InputError

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most_mb: int) -> bytes:
    """The file's contents, provided that it is there and no larger than the limit."""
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


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends and no BOM."""
    head = data[:2000]
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"is not whole {encoding} text; save it again as UTF-8") from None
        text = _legacy(data.removeprefix(codecs.BOM_UTF8))
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def _legacy(data: bytes) -> str:
    """Windows-1252, unless the file is UTF-8 with only some stray bytes."""
    strays = {0xDC00 + b: bytes([b]).decode("cp1252", errors="replace") for b in range(128, 256)}
    text = data.decode("utf-8", errors="surrogateescape")
    in_sequences = len(data) - len(text)
    stray_count = len(data) - len(data.decode("utf-8", errors="ignore").encode())
    return (
        text.translate(strays) if in_sequences >= stray_count else data.decode("cp1252", "replace")
    )


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, an output that is an input or cannot be written."""
    taken = list(inputs)
    for path in outputs:
        for other in taken:
            linked = path.exists() and other.exists() and path.samefile(other)
            if linked or path.resolve() == other.resolve():
                problem = "is also an input or another output; choose another name"
                raise InputError(problem, str(path))
        if path.is_dir():
            raise InputError("is a folder; give a file name", str(path))
        if not path.parent.is_dir():
            raise InputError("is in a folder that does not exist; create it first", str(path))
        taken.append(path)


def write_whole(contents: Mapping[Path, str]) -> None:
    """Write every file beside its place, and only then move them all in."""
    staged: list[tuple[tempfile.TemporaryDirectory[str], Path]] = []
    try:
        for path, text in contents.items():
            if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
                path.write_text(text, encoding="utf-8")
                continue
            target = path.resolve()
            folder = tempfile.TemporaryDirectory(prefix=".chargerisk-", dir=target.parent)
            staged.append((folder, target))
            Path(folder.name, "new").write_text(text, encoding="utf-8", newline="\n")
        for folder, path in staged:
            Path(folder.name, "new").replace(path)
    except OSError as error:
        problem = f"cannot be written ({error.strerror}); choose another place"
        raise InputError(problem, str(path)) from None
    finally:
        for folder, _ in staged:
            folder.cleanup()
