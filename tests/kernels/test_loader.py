"""The loader as a user meets it. Each case is a new process, with only the smallest kernel."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.jobs import until
from tests.support import ROOT

ASK = """
import sys
from dpdcore.kernels.loader import compiled
print(compiled("normals") is not None, "numba" in sys.modules)
"""


@pytest.fixture
def ask(tmp_path):
    package = tmp_path / "dpdcore"
    (package / "kernels").mkdir(parents=True)
    (package / "__init__.py").touch()
    for name in ("errors", "tasks", "wording"):
        shutil.copy(ROOT / "dpdcore" / f"{name}.py", package)
    for name in ("__init__", "__main__", "jit", "loader", "normals"):
        shutil.copy(ROOT / "dpdcore" / "kernels" / f"{name}.py", package / "kernels")

    def ask(before="", **variables):
        given = {"DPD_KERNELS": "auto", "DPD_KERNEL_DIR": str(tmp_path / "store"), **variables}
        command = [sys.executable, "-c", before + ASK]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | given, capture_output=True, text=True
        )
        return done.stdout.split() or done.stderr

    return ask


def built(folder):
    return [*folder.glob("store/*/normals.ready")] and not [*folder.glob("store/*/building")]


def test_nobody_waits_for_the_compiler_even_when_its_files_are_damaged(ask, tmp_path):
    assert ask() == ["False", "False"]
    until(lambda: built(tmp_path))
    assert ask() == ["True", "True"]
    (code,) = tmp_path.glob("store/*/*/normals.*.nbc")
    code.write_bytes(b"damaged")
    assert ask()[0] == "False"
    until(lambda: built(tmp_path))
    assert ask() == ["True", "True"]
    code.unlink()  # as on another processor, for which numba would compile afresh
    assert ask()[0] == "False"
    until(lambda: built(tmp_path))


@pytest.mark.parametrize("variables", [{"DPD_KERNELS": "off"}, {"NUMBA_DISABLE_JIT": "1"}])
def test_the_kernels_can_be_switched_off(ask, tmp_path, variables):
    assert ask(**variables) == ["False", "False"] and not (tmp_path / "store").exists()


def test_numpy_serves_without_numba_or_a_folder_to_write_in(ask, tmp_path):
    absent = "from importlib import metadata as m; m.version = lambda _: m.distribution('no-such')"
    assert ask(absent) == ["False", "False"] and not (tmp_path / "store").exists()
    (tmp_path / "file").touch()
    assert ask(DPD_KERNEL_DIR=str(tmp_path / "file" / "store")) == ["False", "False"]


def test_a_mistyped_mode_names_the_valid_ones(ask):
    assert "DPD_KERNELS" in (message := ask(DPD_KERNELS="of")) and "off" in message
