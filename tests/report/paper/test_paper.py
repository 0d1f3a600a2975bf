"""Tables for a paper in every format, the draft of the methods, and the package."""

import io
import re
import shutil
import subprocess
import sys
import zipfile

import docx
import numpy as np
import openpyxl
import pytest

import dpdcore
from dpdcore.cli.main import main
from dpdcore.errors import SpecificationError
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.report.paper.manuscript import Manuscript
from dpdcore.report.paper.methods import methods_of
from dpdcore.report.paper.references import REFERENCES, cited_in
from dpdcore.report.paper.results import analysis_table, columns_table
from tests.analysis import EMPLUK, TIME, UNIT, X, Y, odd_panel
from tests.support import ROOT, TOO_LARGE, compile_latex

LABELS = {"n": "Log employment", "w": "Log real wage (constant 1985 £) & 5% <b>", "k": "=1+1"}


@pytest.fixture(scope="module")
def fit():
    model = {"y": "n", "y_lags": 2, "x": ["w:0-1", "k"], "time_effects": True}
    return dpdcore.estimate(EMPLUK, estimators=["within", "sys2"], labels=LABELS, **model)


def rows_of(table):
    return {row.key: row for row in table.rows}


def value(text):
    return float(text.strip("()*").replace("−", "-"))


def test_persistence_and_long_run_rows_equal_a_numerical_delta_method(fit):
    def derived(b):
        alpha = b["L1.n"] + b["L2.n"]
        return {"persistence": alpha, "long-run w": (b["w"] + b["L1.w"]) / (1 - alpha)}

    rows = rows_of(analysis_table(fit))
    for place, (_, one) in enumerate(fit.items()):
        b = one.params
        for key, expected in derived(b).items():
            steps = 1e-6 * np.eye(len(b))
            slopes = np.array([(derived(b + h)[key] - derived(b - h)[key]) / 2e-6 for h in steps])
            error = np.sqrt(slopes @ one.covariance.to_numpy() @ slopes)
            assert value(rows[key].cells[place]) == pytest.approx(expected, abs=5e-4)
            assert value(rows[key].errors[place]) == pytest.approx(error, abs=5e-4)


def test_the_four_formats_hold_the_same_labels_and_numbers(fit):
    table = analysis_table(fit)
    word = docx.Document(io.BytesIO(fit.export("word"))).tables[0]
    sheet = openpyxl.load_workbook(io.BytesIO(fit.export("excel")))["Table"]
    in_word = [[cell.text.replace("−0", "-0") for cell in row.cells] for row in word.rows]
    in_excel = [[cell.value or "" for cell in row] for row in sheet.iter_rows()]
    assert rows_of(table)["L1.w"].label == f"{LABELS['w']} (t − 1)"
    for row in table.rows:
        assert [row.label, *row.cells] in in_excel
        assert [
            row.label,
            *(cell.replace("-", "−").replace("−0", "-0") for cell in row.cells),
        ] in in_word
        for cell in (*row.cells, *row.errors):
            assert cell.rstrip("*") in fit.export("html") and cell.rstrip("*") in fit.export(
                "latex"
            )
    assert all(cell.data_type != "f" for row in sheet.iter_rows() for cell in row)
    assert "<b>" not in fit.export("html") and r"\& 5\%" in fit.export("latex")


@pytest.mark.parametrize("scale", [1e-5, 1e-2, 1, 3e2, 1e4, 1e8])
def test_a_coefficient_keeps_its_digits_in_any_unit(scale):
    found = dpdcore.estimate(EMPLUK, y="n", x="z", derive=f"z = w * {scale:f}", estimators="within")
    row, within = rows_of(analysis_table(found))["z"], found["within"]
    assert value(row.cells[0]) == pytest.approx(within.coefficients["z"], rel=0.03)
    assert value(row.errors[0]) == pytest.approx(within.std_errors["z"], rel=0.05)
    assert len(row.cells[0]) < 14


def test_titles_rows_and_digits_are_chosen_and_saved(fit, tmp_path):
    style = {
        "rows": ["k", "L.n"],
        "omit_rows": ["half-life", "ar1"],
        "digits": 2,
        "caption": "Jobs",
    }
    both = dpdcore.compare(fit, titles=["All", "All"], labels={"k": "Capital"}, **style)
    table = columns_table(both)
    assert [row.label for row in table.blocks[0]] == ["Capital", "Log employment (t − 1)"]
    assert not {"half-life", "ar1"} & rows_of(table).keys() and "ar2" in rows_of(table)
    assert table.spans == [("All", 2)] and table.caption == "Jobs"
    assert re.fullmatch(r"\(\d\.\d\d\)", table.rows[0].errors[0])
    assert "Estimated but not shown: Log employment (t − 2)" in table.notes[-1]
    both.save(tmp_path / "a.dpdanalysis", with_data=True)
    assert columns_table(dpdcore.open_analysis(tmp_path / "a.dpdanalysis")) == table


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rows": "wage"}, "coefficient"),
        ({"omit_rows": "hansn"}, "hansen"),
        ({"digits": 40}, "from 0 to 10"),
        ({"titles": "One"}, "2 columns"),
        ({"labels": {"nope": "x"}}, "nope"),
    ],
)
def test_a_bad_layout_is_refused_with_its_remedy(fit, keywords, message):
    with pytest.raises(SpecificationError, match=message):
        dpdcore.compare(fit, **keywords)


@pytest.mark.slow
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_latex_fits_the_line_whatever_the_labels_and_columns(size, tmp_path):
    labels = {"n": "WWW_" * 12, "w": "A very long label of a variable " * 4, "k": "日本語のラベル"}
    many = dpdcore.estimate(EMPLUK, y="n", x=["w", "k"], estimators=list(ESTIMATORS)[:13])
    tables = [
        dpdcore.compare(
            [one for _, one in many.items()][:count],
            labels=labels if count % 2 else None,
            titles=[f"Subsample {'M' * place}" for place in range(count)],
        ).export("latex")
        for count in (1, 2, 5, 6, 7, 13)
    ]
    assert tables[-1].count(r"\begin{table}") <= 7  # its long notes do not shred it into rows
    body = r"\clearpage".join(tables)
    opening = rf"\documentclass[{size}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    (tmp_path / "paper.tex").write_text(rf"{opening}{body}\end{{document}}", encoding="utf-8")
    assert re.findall(TOO_LARGE, compile_latex(tmp_path)) == []


@pytest.mark.slow
@pytest.mark.parametrize("size", ["10pt", "11pt", "12pt"])
def test_a_long_table_is_continued_on_the_next_page_under_its_own_number(size, tmp_path):
    model = {"y": "n", "x": ["w:0-3", "k:0-3", "ys:0-3", "i.sector*w"], "labels": LABELS}
    found = dpdcore.estimate(EMPLUK, estimators=["pooled", "within", "dif2"], **model)
    body = found.export("latex")
    assert body.count("(continued)") == body.count(r"\addtocounter{table}{-1}") >= 1
    assert all(row.cells[0].rstrip("*") in body for row in analysis_table(found).rows)
    opening = rf"\documentclass[{size}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    (tmp_path / "paper.tex").write_text(rf"{opening}{body}\end{{document}}", encoding="utf-8")
    assert re.findall(TOO_LARGE, compile_latex(tmp_path)) == []


@pytest.mark.parametrize(
    ("estimators", "note"),
    [
        (["within", "dif1"], "The standard errors are clustered by unit."),
        (["within", "lsdvc"], "by unit, except that LSDVC (Bruno) uses its own method."),
        (
            ["cu-dif", "sys2"],
            "by unit. Those of System GMM, two-step have Windmeijer's correction.",
        ),
    ],
)
def test_the_notes_name_only_the_corrections_that_were_made(estimators, note):
    found = dpdcore.estimate(EMPLUK, y="n", estimators=estimators, collapse=True)
    assert analysis_table(found).notes[1].endswith(note)


def test_the_methods_state_what_the_fit_did(fit):
    found = dpdcore.estimate(
        EMPLUK,
        y="n",
        x="k",
        endogenous="w",
        gmm_lags=["n:2-4", "w:2-3"],
        collapse=True,
        estimators="sys2",
        labels={"n": "jobs"},
    )
    methods, sys2 = methods_of(Manuscript(found, tried=(fit.specification,))), found["sys2"]
    text = " ".join(methods.paragraphs)
    for part in (
        f"unbalanced panel of 140 units with {sys2.n_obs} observations, from 1977 to 1984",
        "We regress jobs on its first lag, k and w.",
        "We treat k as strictly exogenous; and w as endogenous.",
        "the two-step system GMM estimator; see Blundell and Bond (1998)",
        "instrumented with lags 2 to 4 of jobs and lags 2 to 3 of w",
        "lag 1 of the first difference of jobs",
        f"This gives {sys2.n_instruments} instruments",
        "Windmeijer (2005)",
        "We fitted 2 specifications",
    ):
        assert part in text
    assert "its first 2 lags" in methods.tried[0] and "Collapsed" in methods.tried[1]
    surnames = [reference.split(",")[0] for reference in methods.references]
    assert surnames == ["Arellano", "Blundell", "Hansen", "Roodman", "Windmeijer"]


def test_every_estimators_source_has_a_reference_from_the_bibliography():
    bibliography = (ROOT / "docs" / "bibliography.md").read_text("utf-8").replace("*", "")
    assert [reference for reference in REFERENCES if reference not in bibliography] == []
    assert [entry.id for entry in ESTIMATORS.values() if not cited_in(entry.reference)] == []


@pytest.mark.slow
def test_the_package_compiles_and_its_code_makes_it_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EMPLUK, "firms.csv")
    flags = ["--y", "n", "--x", "v", "k", "v*k", "--derive", "v = winsor(w, 0.01)", "--suggest"]
    assert main(["estimate", "firms.csv", *flags, "--labels", "v=Wage", "--package", "p.zip"]) == 0
    with zipfile.ZipFile("p.zip") as archive:
        archive.extractall()
        names = archive.namelist()
    figures = {"variable-1", "estimates", "response-1", "marginal-effect-1"}
    assert {f"figures/{name}.{end}" for name in figures for end in ("pdf", "svg")} <= set(names)
    assert b"<image" not in (tmp_path / "figures/response-1.svg").read_bytes()
    assert len(docx.Document("paper.docx").tables) >= 3
    subprocess.run([sys.executable, "reproduce.py"], check=True, capture_output=True)
    with zipfile.ZipFile("paper-again.zip") as again:
        assert again.namelist() == names
        for name in ("methods.txt", "tables/results.tex", "tables/descriptives.tex"):
            assert again.read(name) == (tmp_path / name).read_bytes()
    assert re.findall(TOO_LARGE, compile_latex(tmp_path)) == []


@pytest.mark.slow
def test_odd_names_stay_text_in_the_package(tmp_path):
    keys = {"unit": UNIT, "time": TIME, "title": "$x\x01 \\input{none}"}
    odd = dpdcore.estimate(odd_panel(), y=Y, x=[X[0], X[2]], estimators=["within", "dif1"], **keys)
    with zipfile.ZipFile(io.BytesIO(odd.export("package"))) as archive:
        archive.extractall(tmp_path)
    labels = [row.cells[0].text for row in docx.Document(tmp_path / "paper.docx").tables[0].rows]
    assert {Y, X[0], X[2]} <= set(labels)
    assert "<b id=injected>" not in (tmp_path / "tables/tables.html").read_text("utf-8")
    compile_latex(tmp_path)


def draft(found):
    return " ".join(methods_of(Manuscript(found)).paragraphs)


def test_a_regressor_that_was_left_out_is_named_in_the_table_and_the_draft():
    found = dpdcore.estimate(EMPLUK, y="n", x=["w", "sector"], estimators=["within", "pooled"])
    note = "Left out of (1) because of collinearity: sector."
    assert (
        note in analysis_table(found).notes and note in columns_table(dpdcore.compare(found)).notes
    )
    assert "Because of collinearity, the estimator leaves out sector." in draft(found)


def test_uncorrected_two_step_errors_are_called_too_small():
    groups = "gmm(L.n, collapse) gmm(w, lag(2 3)) iv(k, eq(diff))"
    found = dpdcore.estimate(EMPLUK, command=f"xtabond2 n L.n w k, {groups} twostep small")
    assert "lack Windmeijer's correction" in analysis_table(found).notes[1]
    text = draft(found)
    for part in ("may be much too small", "of n (collapsed)", "transformed equations are k."):
        assert part in text
    assert "equal variance" not in text and "small-sample factors" in text


def test_the_long_run_rows_follow_the_chosen_rows_and_fixed_decimals_hold():
    model = {"y": "n", "x": ["w", "ys", "z"], "derive": "z = 1000 * k", "estimators": "within"}
    table = analysis_table(dpdcore.estimate(EMPLUK, **model, rows=["z", "w"], digits=2))
    keys = [row.key for row in table.blocks[1]]
    assert keys == ["persistence", "long-run z", "long-run w", "half-life"]
    assert (table.rows[0].cells, table.rows[0].errors) == (("0.00***",), ("(0.00)",))


def test_columns_with_other_steps_say_which():
    fits = [
        dpdcore.estimate(EMPLUK, y="n", x="v", derive=["u = w", step], estimators="within")
        for step in ("v = winsor(u, 0.01)", "v = winsor(u, 0.2)")
    ]
    notes = " ".join(columns_table(dpdcore.compare(fits)).notes)
    assert "(2) Steps: v = winsor(u, 0.2)." in notes and "u = w" not in notes


@pytest.mark.slow
def test_the_files_hold_the_subsamples_their_test_and_what_was_interpreted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    halves = ["year < 1981", "year >= 1981"]
    flags = ["--y", "n", "--x", "w", "--estimators", "within", "--subsamples", *halves]
    flags += ["--combination", "100 * w / speed", "--horizon", "4", "--one-period"]
    assert main(["estimate", str(EMPLUK), *flags, "--word", "t.docx", "--package", "p.zip"]) == 0
    split = dpdcore.estimate(EMPLUK, y="n", x="w", estimators="within")["within"]
    split = split.subsamples(conditions=halves)
    word = docx.Document("t.docx")
    rows = {row.cells[0].text: [c.text for c in row.cells[1:]] for row in word.tables[0].rows[::-1]}
    effects = [100 * fit.long_run().estimate[0] for _, _, fit, _ in split]
    assert rows[""] == halves
    assert list(map(value, rows["100 * w / speed"])) == pytest.approx(effects, abs=0.06)
    assert f"w, p = {split.equality('w').p_value:.3f}" in word.paragraphs[-1].text
    with zipfile.ZipFile("p.zip") as package:
        assert b"Response to a one-period rise" in package.read("paper.tex")
        assert b"Wald tests that" in package.read("tables/results.tex")
