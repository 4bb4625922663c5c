"""A released module path gives the very module that its code moved to, and says nothing."""

import pickle
import subprocess
import sys
from importlib import import_module

import pytest

import chargerisk as cr
from chargerisk._moved import MOVED


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("old", [old for old in MOVED if "." in old.removeprefix("operations.")])
def test_a_moved_module(old):
    assert import_module(f"chargerisk.{old}") is import_module(f"chargerisk.{MOVED[old]}")


def test_a_path_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError, match=r"chargerisk\.model\.nothing"):
        import_module("chargerisk.model.nothing")
    assert not hasattr(cr, "nothing") and not hasattr(cr.model, "nothing")


def test_old_paths_work_as_attributes_in_a_new_process():
    code = (
        "import chargerisk as cr; from chargerisk.logs import fitting; "
        "assert cr.risk.tally.Tally is cr.Tally and fitting.Fit is cr.Fit; "
        "assert cr.errors.InputError is cr.InputError; "
        "assert cr.operations.planning.assess.Assessment is cr.Assessment"
    )
    done = subprocess.run([sys.executable, "-W", "error", "-c", code], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize("path", [b"model.site", b"operations.site.site"])
def test_a_pickle_that_names_an_old_path_opens(path):
    data = pickle.dumps(site := cr.Site(4, 50), protocol=0)
    old = data.replace(b"operations.model.site", path)
    assert old != data and pickle.loads(old) == site
