"""Ctrl-C ends the command quietly at any moment, and leaves nothing behind."""

import os
import signal
import subprocess
import sys
import tomllib

import psutil
import pytest
from support import ROOT, eventually, hear_ctrl_c, is_gone

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs signals")]
SCRIPT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]["chargerisk"]
STARTS = {
    "script": "from {} import {} as main; main()".format(*SCRIPT.split(":")),
    "module": "import runpy; runpy.run_module('chargerisk', run_name='__main__')",
}
PRESS = """
import atexit, os, signal, sys

def press(*_):
    for _ in range(2):
        os.kill(os.getpid(), signal.SIGINT)

def at(event, text):
    sys.addaudithook(lambda name, about: name == event and text in str(about[0]) and press())
"""
MOMENTS = {
    "importing NumPy": "at('import', 'numpy')",
    "importing Numba": "at('import', 'llvmlite')",
    "loading compiled code": "at('open', 'run_events')",
    "trying the folder": "at('os.remove', '.chargerisk-')",
    "writing": "at('os.chmod', '.chargerisk-')",
    "moving the file in": "at('os.rename', '.chargerisk-')",
    "leaving": "atexit.register(press)",
}


def assess_in(folder, code, start=hear_ctrl_c):
    (folder / "out.csv").write_text("old")
    command = [sys.executable, "-c", code, "assess", "site.toml", "--csv", "out.csv"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, preexec_fn=start)


@pytest.mark.parametrize(
    ("start", "moment"), [("module", "importing NumPy"), *(("script", each) for each in MOMENTS)]
)
def test_no_traceback_and_no_stray_file(scenario_file, tmp_path, start, moment):
    scenario_file()
    done = assess_in(tmp_path, "\n".join([PRESS, MOMENTS[moment], STARTS[start]]))
    assert done.returncode == -signal.SIGINT
    assert all(line.startswith(("note:", "warning:")) for line in done.stderr.splitlines())
    assert {path.name for path in tmp_path.iterdir()} == {"site.toml", "out.csv"}
    text = (tmp_path / "out.csv").read_text()
    assert text.endswith("\n") if moment in list(MOMENTS)[-3:] else text == "old"


def test_a_background_job_stays_deaf(scenario_file, tmp_path):
    scenario_file()
    code = "\n".join([PRESS, MOMENTS["writing"], STARTS["script"]])
    done = assess_in(tmp_path, code, lambda: signal.signal(signal.SIGINT, signal.SIG_IGN))
    assert done.returncode == 0


@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_simulation_leaves_the_cursor_and_no_worker(scenario_file, workers):
    words = ["simulate", scenario_file(), "--runs", "200000", "--workers", workers]
    with psutil.Popen(
        [sys.executable, "-m", "chargerisk", *words],
        env=os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"},
        stderr=subprocess.PIPE,
        preexec_fn=hear_ctrl_c,
        start_new_session=True,
    ) as command:
        shown = b""
        while b"Simulating" not in shown and (more := command.stderr.read1()):
            shown += more
        children = command.children()
        os.killpg(command.pid, signal.SIGINT)
        shown += command.stderr.read()
        assert command.wait() == -signal.SIGINT
    assert eventually(lambda: all(map(is_gone, children)))
    assert b"\x1b[" in shown and shown.rfind(b"\x1b[?25l") <= shown.rfind(b"\x1b[?25h")
    assert b"Traceback" not in shown and b"Warning" not in shown


def test_importing_changes_no_handler_and_still_reaches_the_core():
    code = (
        "import signal, chargerisk; chargerisk.core.bounds.PaperBounds; "
        "import chargerisk.__main__, chargerisk.present.cli; from chargerisk import *; "
        "assert signal.getsignal(signal.SIGINT) is signal.default_int_handler"
    )
    subprocess.run([sys.executable, "-c", code], check=True, preexec_fn=hear_ctrl_c)
