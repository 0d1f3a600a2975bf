"""No output replaces a user's data, their saved work or another output."""

import errno
import json
import os
import sys
from pathlib import Path

import pytest

import dpdcore
from dpdcore import DpdError
from dpdcore.cli.main import main
from dpdcore.report.export.destination import check_destinations, write_file, write_files

posix = pytest.mark.skipif(os.name != "posix", reason="needs links and limits as POSIX has them")
ESTIMATE = "estimate firms.xlsx --y inv --estimators within"
SIMULATE = "simulate --alpha 0.5 --n 20 --t 5 --reps 4 --workers 1 --estimators within"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with the data and two saved analyses."""
    monkeypatch.chdir(tmp_path)
    dpdcore.example("Grunfeld").load().to_excel("firms.xlsx", index=False)
    found = dpdcore.estimate("firms.xlsx", y="inv", estimators="within", save="firms.dpdanalysis")
    found.save("whole.dpdanalysis", with_data=True)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def refused(command, folder, capsys):
    before = contents(folder)
    assert main(command.split()) == 2
    printed = capsys.readouterr()
    assert contents(folder) == before
    assert printed.out == "", "it should be refused before the work"
    return printed.err


@pytest.mark.parametrize(
    "command",
    [
        f"{ESTIMATE} --excel firms.xlsx",
        f"{ESTIMATE} --report ./firms.xlsx",
        f"{ESTIMATE} --save firms.xlsx",
        "estimate firms.dpdanalysis --excel firms.xlsx",
        "estimate firms.dpdanalysis --report firms.dpdanalysis",
        "estimate firms.dpdanalysis firms.xlsx --stata firms.xlsx",
        "estimate whole.dpdanalysis --excel firms.xlsx",
    ],
)
def test_the_command_never_replaces_an_input(command, folder, capsys):
    assert "would replace your data" in refused(command, folder, capsys)


def test_the_data_beside_a_saved_analysis_are_safe_from_another_folder(folder, capsys, monkeypatch):
    (folder / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    command = "estimate ../firms.dpdanalysis --excel ../firms.xlsx"
    assert "would replace your data" in refused(command, folder, capsys)


@posix
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_the_data_are_safe_under_another_name(link, folder, capsys):
    link("firms.xlsx", "out.xlsx")
    assert "would replace your data" in refused(f"{ESTIMATE} --excel out.xlsx", folder, capsys)


def test_no_result_in_python_replaces_its_data_even_from_another_folder(folder, monkeypatch):
    first = dpdcore.estimate("firms.xlsx", y="inv", estimators="within")
    (folder / "copy.xlsx").write_bytes((folder / "firms.xlsx").read_bytes())
    second = dpdcore.estimate("copy.xlsx", y="inv", estimators="pooled")
    opened = [dpdcore.open_analysis(name) for name in ("firms.dpdanalysis", "whole.dpdanalysis")]
    results = [first, dpdcore.compare([first, second]), *opened, opened[0].estimation]
    before = contents(folder)
    monkeypatch.chdir(folder.parent)
    for result in results:
        with pytest.raises(DpdError, match="would replace your data"):
            result.save(folder / "firms.xlsx")
    with pytest.raises(DpdError, match="would replace your data"):
        dpdcore.estimate(folder / "firms.xlsx", y="inv", excel=folder / "firms.xlsx")
    assert contents(folder) == before


def test_an_analysis_is_saved_in_its_place_only_if_nothing_is_lost(folder):
    before, whole = contents(folder), dpdcore.open_analysis("whole.dpdanalysis")
    for result, message in ((whole, "Add with_data=True"), (whole.estimation, "your saved work")):
        with pytest.raises(DpdError, match=message):
            result.save("whole.dpdanalysis")
    whole.save("whole.dpdanalysis", with_data=True)
    dpdcore.open_analysis("firms.dpdanalysis").save("firms.dpdanalysis")
    assert contents(folder) == before


@pytest.mark.parametrize(
    "command",
    [
        f"{ESTIMATE} --excel f --report f",
        f"{ESTIMATE} --stata f --save ./f",
        "estimate firms.dpdanalysis --excel f --report f",
        f"{SIMULATE} --save f --replications f",
    ],
)
def test_two_outputs_cannot_share_a_file(command, folder, capsys):
    assert "Two outputs would both be written" in refused(command, folder, capsys)


def test_the_verbs_refuse_two_outputs_in_one_file_too(folder):
    with pytest.raises(DpdError, match="Two outputs"):
        dpdcore.estimate("firms.xlsx", y="inv", excel="f", report="f")
    with pytest.raises(DpdError, match="Two outputs"):
        dpdcore.simulate(0.5, 20, 5, save="f", replications="f")
    with pytest.raises(DpdError, match="Two outputs"):
        write_files([("f", lambda: "first"), ("f", lambda: "second"), ("g", lambda: "third")])
    assert (Path("f").read_text(), Path("g").read_text()) == ("first", "third")


def test_names_that_differ_in_case_are_one_file_on_windows_and_a_mac(tmp_path, monkeypatch):
    for system in ("win32", "darwin"):
        monkeypatch.setattr(sys, "platform", system)
        with pytest.raises(DpdError, match="Two outputs"):
            check_destinations([tmp_path / "Out", tmp_path / "out"])


@pytest.mark.parametrize(
    ("command", "remedy"),
    [
        (f"{ESTIMATE} --excel out.csv", ".xlsx"),
        (f"{ESTIMATE} --stata out.dta", ".zip"),
        (f"{ESTIMATE} --report out.pdf", ".html"),
        (f"{ESTIMATE} --save out.tex", ".dpdanalysis"),
        (f"{SIMULATE} --save mc.tex", ".dpdstudy"),
        (f"{SIMULATE} --replications mc.xlsx", ".csv"),
    ],
)
def test_a_file_is_not_written_under_the_ending_of_another_kind(command, remedy, folder, capsys):
    assert f"End its name in {remedy}." in refused(command, folder, capsys)


def test_a_name_without_an_ending_is_told_the_endings(folder):
    with pytest.raises(DpdError, match=r"'out' has no file extension.*\.tex"):
        dpdcore.open_analysis("firms.dpdanalysis").save("out")


def test_a_study_is_saved_as_what_its_ending_names(folder, capsys):
    study = dpdcore.simulate(0.5, 20, 5, reps=4, workers=1, estimators="within")
    for ending, form in ((".tex", "latex"), (".csv", "csv"), (".json", "json")):
        study.save(f"mc{ending}")
        assert main([*SIMULATE.split(), "--format", form]) == 0
        assert Path(f"mc{ending}").read_text("utf-8").strip() == capsys.readouterr().out.strip()
    assert json.loads(Path("mc.json").read_bytes())[0]["estimator"] == "within"
    for name in ("mc.dpdstudy", "mc.zip", "mc", "alpha-0.5"):
        study.save(name)
        assert dpdcore.open_study(name).tidy().equals(study.tidy())
    with pytest.raises(DpdError, match=r"End its name in \.dpdstudy"):
        study.save("firms.xlsx")
    Path("mc.zip").replace("older.csv")
    with pytest.raises(DpdError, match="your saved work"):
        dpdcore.open_study("older.csv").save("older.csv")


@posix
@pytest.mark.parametrize("name", ["new", "earlier", "link"])
def test_a_disk_that_fills_up_leaves_everything_as_it_was(name, tmp_path):
    import resource

    (tmp_path / "earlier").write_text("earlier")
    (tmp_path / "link").symlink_to("earlier")
    before, limits = contents(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(DpdError, match="File too large"):
            write_file(tmp_path / name, "later" * 10_000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == before


@posix
def test_a_link_and_a_files_mode_are_kept(tmp_path):
    (tmp_path / "earlier").write_text("earlier")
    (tmp_path / "earlier").chmod(0o600)
    (tmp_path / "link").symlink_to("earlier")
    write_file(tmp_path / "link", "later")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "earlier").read_text() == "later"
    assert (tmp_path / "earlier").stat().st_mode & 0o777 == 0o600


@posix
def test_a_stream_is_written_to_and_may_take_several_outputs(capfd):
    write_files([("/dev/null", lambda: "a"), ("/dev/null", lambda: "b")])
    write_file("/dev/stdout", "printed")
    assert capfd.readouterr().out == "printed"


def test_a_file_that_excel_holds_open_is_refused_before_the_work(folder, capsys, monkeypatch):
    def as_windows_does(path, mode="r", *more, **keywords):
        if path.name == "out.xlsx" and mode != "rb":
            raise PermissionError(errno.EACCES, "Permission denied")
        return opening(path, mode, *more, **keywords)

    Path("out.xlsx").write_text("earlier")
    opening = Path.open
    monkeypatch.setattr(Path, "open", as_windows_does)
    message = refused(f"{ESTIMATE} --excel out.xlsx", folder, capsys)
    assert "such as Excel, has it open. Close it" in message
