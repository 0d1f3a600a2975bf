"""The command in a folder, a pipe, a disk or a terminal that is not as it would like."""

import errno
import io
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import dpdcore
from dpdcore import memory
from dpdcore.cli.app import allowed_hosts
from dpdcore.cli.main import COMMANDS, main
from dpdcore.errors import DpdError
from dpdcore.jobs.service import Resources, run
from dpdcore.tasks import Call
from tests.analysis import EMPLUK
from tests.support import ROOT

STUDY = "simulate --alpha 0.5 --n 20 --t 5 --reps 20 --estimators within --workers 1 --no-cache"
posix = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux")


def start(words, folder, **more):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "DPD_KERNELS": "off"}
    more = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | more
    # As for the installed `dpd`, the working folder is not on the command's own path.
    command = [sys.executable, "-P", "-m", "dpdcore", *words.split()]
    return subprocess.Popen(command, cwd=folder, env=environment, **more)


@pytest.mark.slow
def test_a_module_in_the_working_folder_is_not_imported_and_a_closed_pipe_loses_no_file(tmp_path):
    for name in ("random", "pickle", "numpy"):
        (tmp_path / f"{name}.py").write_text("open('imported', 'w'); raise SystemExit(3)")
    process = start(f"{STUDY} --save a.dpdstudy", tmp_path)
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 1)
    assert not (tmp_path / "imported").exists()
    assert len(dpdcore.open_study(tmp_path / "a.dpdstudy").tidy()) == 1


@pytest.mark.slow
def test_help_into_a_closed_pipe_prints_no_error(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    process = start("cache --help", tmp_path)
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 1)


def test_an_invalid_argument_is_a_closed_pipe_only_if_the_pipe_is_closed(monkeypatch):
    def as_on_windows(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("dpdcore.cli.cache.run", as_on_windows)
    reader, writer = os.pipe()
    with io.TextIOWrapper(io.FileIO(writer, "w")) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        with pytest.raises(OSError, match="Invalid argument"):
            main(["cache"])
        os.close(reader)
        assert main(["cache"]) == 1


@pytest.mark.slow
@posix
def test_a_full_disk_under_the_output_is_one_message_and_the_file_is_kept(tmp_path):
    with Path("/dev/full").open("w") as full:
        process = start(
            f"estimate {EMPLUK} --y n --estimators within --save a.json", tmp_path, stdout=full
        )
        assert process.communicate()[1].startswith("dpd: No space left") and process.returncode == 2
    assert dpdcore.open_analysis(tmp_path / "a.json", EMPLUK)


@posix
def test_a_full_disk_under_a_file_does_not_cost_the_printed_results(capsys):
    assert (
        main(["estimate", EMPLUK, "--y", "n", "--estimators", "within", "--save", "/dev/full"]) == 2
    )
    printed = capsys.readouterr()
    assert "L1.n" in printed.out and "Cannot write '/dev/full': No space left" in printed.err


@pytest.mark.parametrize(
    ("path", "message"), [("none/a", "a folder that exists"), ("a", "no permission")]
)
def test_a_bad_destination_is_refused_before_the_study(
    path, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr("dpdcore.api.simulation.run", lambda *_: pytest.fail("the study ran"))
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    assert main([*STUDY.split(), "--save", str(tmp_path / path)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
@posix
def test_ctrl_c_while_a_worker_starts_prints_nothing(tmp_path):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    process = start(STUDY, tmp_path, start_new_session=True, preexec_fn=as_in_a_terminal)
    family = psutil.Process(process.pid)
    while not any("--process-name" in child.cmdline() for child in family.children()):
        time.sleep(0.01)
    time.sleep(0.05)
    # The workers alone, or the command might kill them before they could print.
    for child in family.children():
        child.send_signal(signal.SIGINT)
    assert (process.communicate()[1], process.returncode) == ("", 0)


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    ("death", "cause"),
    [
        ((signal.raise_signal, (signal.SIGILL,)), r"crashed .*Illegal instruction"),
        ((os._exit, (7,)), "exit code 7"),
    ],
)
def test_a_workers_death_is_put_down_to_its_cause(death, cause, monkeypatch):
    monkeypatch.setattr("dpdcore.jobs.dispatcher._ATTEMPTS", 1)
    with pytest.raises(DpdError, match=cause) as error:
        run(Call(*death), Resources(1, cache=False))
    assert "memory" not in str(error.value)


@pytest.mark.slow
def test_the_exported_script_prints_under_a_windows_code_page(tmp_path):
    script = dpdcore.estimate(EMPLUK, y="n", estimators="within").export("script")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, env=environment, capture_output=True
    )
    assert done.returncode == 0 and "α" in done.stdout.decode()


@pytest.mark.parametrize(
    ("line", "folder", "names"),
    [
        ("0::/pod/app", "pod", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/host/only",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_the_memory_guards_see_a_containers_limit(line, folder, names, tmp_path, monkeypatch):
    (group := tmp_path / folder).mkdir()
    (tmp_path / "own").write_text(f"3:cpu:/\n{line}\n")
    (group / names[0]).write_text("500000000\n")
    (group / names[1]).write_text("400000000\n")
    (group / "memory.stat").write_text(f"anon 1\n{names[2]} 100000000\n")
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    monkeypatch.setattr(memory, "OWN_GROUPS", tmp_path / "own")
    with pytest.raises(DpdError, match=r"200\.0 MB is free"):
        memory.check_memory(3e8, "This", "")
    (group / names[0]).write_text("max\n")
    memory.check_memory(3e8, "This", "")


def test_only_a_server_that_is_open_to_a_network_answers_any_name():
    assert allowed_hosts("0.0.0.0", "0.0.0.0", []) == ["*"]
    assert allowed_hosts("localhost", "127.0.0.1", ["dpd.test"]) == [
        "localhost",
        "127.0.0.1",
        "::1",
        "dpd.test",
    ]


def test_the_list_of_commands_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "dpdcore", "--help"]
    shown = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert all(summary in " ".join(shown.stdout.split()) for summary in COMMANDS.values())
    assert "dpdcore.cli.main" in shown.stderr and "numpy" not in shown.stderr
