"""When the machine, and not the input, is what goes wrong."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import eventually, hear_ctrl_c, is_gone
from synthetic import write_log

from chargerisk.operations.engine.simulator.runner import load_event_loop

COMMAND = [sys.executable, "-m", "chargerisk"]
WRITERS = [
    ("assess", "site.toml", "--html"),
    ("optimize", "site.toml", "-o"),
    ("fit", "log.csv", "-o"),
]


@pytest.fixture(autouse=True)
def _inputs(scenario_file, tmp_path):
    scenario_file(name="optimize-levels")
    write_log(tmp_path / "log.csv", days=14)


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("words", ["assess site.toml", "assess site.toml --json", "--help"])
def test_a_full_disk(tmp_path, words):
    load_event_loop()  # or the first command on a machine adds a note about compiling
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            COMMAND + words.split(), cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2
    assert done.stderr == "error: the output could not be written: No space left on device\n"


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("name", "cause"),
    [("x" * 300, "too long"), ("x" * 300 + "/a", "too long"), ("loop", "symbolic links")],
    ids=["long name", "long folder", "loop"],
)
def test_an_impossible_output(run, writer, name, cause):
    Path("loop").symlink_to("loop")
    done = run(*writer, name)
    assert done.code == 2 and cause in done.err and "Searching" not in done.err


@pytest.mark.parametrize("writer", WRITERS)
def test_an_impossible_input(run, writer):
    done = run(writer[0], "x" * 300, writer[2], "out")
    assert done.code == 2 and "cannot be read (File name too long)" in done.err


@pytest.mark.parametrize("writer", WRITERS)
def test_a_folder_that_cannot_be_entered(run, monkeypatch, writer):
    """Root may enter any folder, so the refusal is staged."""

    def stat(path, *arguments, real=os.stat, **options):
        if "locked/" in str(path):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *arguments, **options)

    Path("locked").mkdir()
    monkeypatch.setattr(os, "stat", stat)
    done = run(*writer, "locked/out")
    assert done.code == 2 and "locked/out: cannot be written (Permission denied)" in done.err


@pytest.mark.parametrize(
    ("writer", "name"), [*((each, "out") for each in WRITERS), (WRITERS[2], "out.sessions.csv")]
)
def test_a_read_only_file_is_kept(run, writer, name):
    Path(name).write_text("mine")
    Path(name).chmod(0o444)
    done = run(*writer, "out")
    assert done.code == 2 and "read-only" in done.err and Path(name).read_text() == "mine"


def test_a_private_file_stays_private_when_replaced(run):
    Path("out").touch(0o600)
    assert run(*WRITERS[0], "out").code == 0
    assert Path("out").stat().st_size > 0 and Path("out").stat().st_mode & 0o777 == 0o600


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL, signal.SIGINT])
def test_the_workers_end_with_the_command(tmp_path, stop):
    words = ["simulate", "site.toml", "--runs", "200000", "--workers", "2"]
    options = {"stderr": subprocess.DEVNULL, "preexec_fn": hear_ctrl_c}
    with psutil.Popen(COMMAND + words, cwd=tmp_path, **options) as command:
        # Two workers, and the process that tracks their locks.
        assert eventually(lambda: len(command.children()) == 3)
        children = command.children()
        command.send_signal(stop)
        ended = eventually(lambda: all(map(is_gone, children)))
        for process in [] if ended else [command, *children]:
            process.kill()
    assert ended
