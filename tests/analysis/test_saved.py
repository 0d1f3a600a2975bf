"""A saved analysis, through the function and the command."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import dpdcore
from dpdcore.analysis.saved import load_analysis, save_analysis
from dpdcore.cli.main import main
from dpdcore.errors import DataError
from dpdcore.estimators.model import CHOICES
from tests.analysis import EMPLUK
from tests.support import shared

FORMAT_1 = Path(__file__).with_name("format-1.dpdanalysis")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copy(EMPLUK, tmp_path / "firms.csv")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def printed(capsys, words):
    assert main(["estimate", *words.split()]) == 0
    return capsys.readouterr()


def test_the_command_reopens_what_it_saved_and_notices_other_data(folder, capsys):
    first = printed(
        capsys, "firms.csv --y emp --endogenous w --suggest --save a.json --format json"
    )
    assert "1031" not in (text := (folder / "a.json").read_text()) and len(text) < 1500
    again = printed(capsys, "a.json --format json")
    assert again.out == first.out and "differ from" not in again.err

    (folder / "firms.csv").rename("moved.csv")
    assert main(["estimate", "a.json"]) == 2 and "needs 'firms.csv'" in capsys.readouterr().err
    assert printed(capsys, "a.json moved.csv --format json").out == first.out
    (folder / "firms.csv").write_text((folder / "moved.csv").read_text().replace("5.04", "5.05"))
    assert "These data differ from 'firms.csv'" in printed(capsys, "a.json").err
    assert main(["estimate", "a.json", "--collapse"]) == 2
    assert "leave out --collapse" in capsys.readouterr().err


def test_columns_and_a_dataframe_come_back_whole_when_the_data_are_saved_too(tmp_path, capsys):
    frame = dpdcore.example("EmplUK").load().set_index(["firm", "year"])
    fits = [
        dpdcore.estimate(frame, y="n", x="w*k", h="half", level=0.9, estimators="sys2:collapse"),
        dpdcore.estimate(frame, command="xtabond n w, lags(2) vce(robust)"),
    ]
    table = dpdcore.compare(fits, common_sample=True)
    table.save(path := tmp_path / "both.dpdanalysis", with_data=True)
    assert dpdcore.open_analysis(path).export("latex") == table.export("latex")
    assert printed(capsys, f"{path} --format latex").out == table.export("latex")


@pytest.mark.parametrize(
    "name", ["eurostat_old_sdg_08_10.tsv", "stata_abdata.dta", "databank_long_EXCERPT.csv"]
)
def test_a_real_file_is_read_again_as_it_was(name, tmp_path):
    fit = dpdcore.estimate(shared("panels", name), suggest=True, estimators="within")
    fit.save(path := tmp_path / "a.dpdanalysis")
    again = dpdcore.open_analysis(path, shared("panels", name))
    assert again.estimation.tidy().equals(fit.tidy()) and not again.data_notes


def test_units_that_were_guessed_to_be_two_columns_are_so_again(tmp_path):
    frame = dpdcore.example("Grunfeld").load()
    frame = frame.assign(state=frame["firm"] % 2, county=(frame["firm"] + 1) // 2).drop(
        columns="firm"
    )
    fit = dpdcore.estimate(frame, y="inv", estimators="within")
    fit.save(path := tmp_path / "a.dpdanalysis", with_data=True)
    assert fit["within"].n_units == 10
    assert dpdcore.open_analysis(path).estimation.tidy().equals(fit.tidy())


def test_a_file_of_format_1_opens_with_its_numbers():
    """Never edit the file: it stands for those that users have."""
    table = dpdcore.open_analysis(FORMAT_1, EMPLUK)
    estimates = table.tidy().query("term == 'L1.n'")["estimate"]
    assert list(estimates) == pytest.approx([0.790, 0.457], abs=5e-4) and not table.data_notes


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda d: d.update(version=2), "upgrade to open it"),
        (lambda d: d["current"].update(report="x.html"), "unknown setting 'report'"),
        (lambda d: d["current"].update(collapse="no"), "wrong type of value"),
        (lambda d: d["current"].update(transform="fdd"), "Did you mean"),
        (lambda d: d["files"][0].update(base64="AAAA"), "damaged"),
        (lambda d: d["files"][0].update(name="../inner/firms.csv"), "needs 'firms.csv'"),
        (lambda d: d.update(columns=[[]]), "damaged"),
        (lambda d: d.clear(), "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_with_the_cause(edit, message, tmp_path, monkeypatch):
    (tmp_path / "inner").mkdir()
    (tmp_path / "work").mkdir()
    shutil.copy(EMPLUK, tmp_path / "inner" / "firms.csv")
    monkeypatch.chdir(tmp_path / "work")
    dpdcore.estimate(EMPLUK, y="n", estimators="within", save="a.dpdanalysis")
    edit(document := json.loads(Path("a.dpdanalysis").read_text()))
    Path("a.dpdanalysis").write_text(json.dumps(document))
    with pytest.raises(DataError, match=message):
        dpdcore.open_analysis("a.dpdanalysis")


def test_every_value_of_every_option_is_reopened():
    asked = dpdcore.estimate(EMPLUK, y="n", estimators="within").specification
    for name, values in CHOICES.items():
        for value in values:
            options = replace(asked.options, **{name: value})
            text = save_analysis([EMPLUK], replace(asked, options=options))
            assert load_analysis("a", text.encode()).current.options == options
