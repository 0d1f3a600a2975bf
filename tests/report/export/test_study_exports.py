"""A simulation's table for a paper, and its figures for print."""

import io
import re

import docx
import numpy as np
import openpyxl
import pandas as pd
import plotly.graph_objects as go
import pytest

import dpdcore
from dpdcore.cli.main import main
from dpdcore.report.export.latex_widths import panels_of
from dpdcore.report.export.vector import _drawn
from dpdcore.tasks import run_inline
from tests.support import TOO_LARGE, compile_latex

EQUATIONS = """param theta = 0.3  # a comment
unit eta = normal(0, 1)
x_1 = (i <= N / 2) & (t > 2)
y = 0.5 * L.y + theta * x_1 + eta + normal(0, 1)
estimate y on L.y x_1
"""
ONE = {"alpha": 0.5, "n": 200, "t": 5}


@pytest.fixture(autouse=True, scope="module")
def inline():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dpdcore.api.simulation.run", lambda plan, *_: run_inline(plan))
        yield


@pytest.fixture(scope="module")
def study(inline):
    estimators = ["within", "dif1", "bc-mm"]
    return dpdcore.simulate(
        [0.5, 0.9], [20, 200], [2, 5], gamma=1, estimators=estimators, reps=30, seed=7
    )


@pytest.fixture(scope="module")
def written(inline):
    asked = {"equations": EQUATIONS, "set": {"theta": [0, 0.5]}, "parameter": "x_1", "null": 0}
    return dpdcore.simulate(n=30, t=6, **asked, estimators=["within", "dif1"], reps=20)


def test_each_cell_is_the_measure_of_its_replications(study):
    table = pd.read_csv(io.StringIO(study.table(["bias", "rmse"], "gamma").export("csv")))
    draws = study.replications().query("parameter == 'gamma' and estimator == 'dif1' and t == 5")
    cells = draws.assign(error=draws["estimate"] - 1).groupby(["alpha", "n"])["error"]
    assert len(cells) == 4
    for (alpha, n), errors in cells:
        row = table.set_index("Design").loc[f"α = {alpha}, N = {n}, T = 5"]
        assert row["Difference GMM, one-step: Bias"] == pytest.approx(errors.mean(), abs=5e-4)
        rmse = np.sqrt((errors**2).mean())
        assert row["Difference GMM, one-step: RMSE"] == pytest.approx(rmse, abs=5e-4)


def test_the_notes_state_the_design_and_the_null(study):
    notes = " ".join(study.table(["power", "coverage"]).notes)
    for part in (
        "y(i,t) = α y(i,t−1) + γ x(i,t) + η(i) + v(i,t)",
        "ratio = 1, γ = 1, ρ = 0.8",
        "30 replications (seed 7)",
        "null hypothesis α = the true value − 0.1",
        "95% confidence interval",
        "No replication failed",
        "A dash means",
    ):
        assert part in notes


def test_failed_replications_are_counted():
    found = dpdcore.simulate(0.95, 15, [4, 5], estimators="bc-mm", reps=30)
    short, long = found.tidy()["failed"]
    assert short and f"failed in {short} at T = 4; {long} at T = 5." in " ".join(
        found.table().notes
    )


def test_a_saved_study_of_equations_gives_the_same_table(written, tmp_path):
    written.save(tmp_path / "a.dpdstudy")
    table = dpdcore.open_study(tmp_path / "a.dpdstudy").table("power", "x_1")
    assert repr(table) == repr(written.table("power"))
    notes = " ".join(table.notes)
    assert "theta * x_1 + eta" in notes and "β(x_1) = 0." in notes and "comment" not in notes
    assert [row.label for row in table.content.paper.rows] == ["θ = 0", "θ = 0.5"]


def test_every_format_has_the_numbers_and_keeps_the_caption_as_text(written):
    caption = "=1+1 <b>&</b> 5%"
    table = written.table(["sd", "size"], ["L1.y", "x_1"], caption=caption, mcse=True, digits=4)
    sd = f"{written.tidy('L1.y')['sd'][0]:.4f}"
    word = docx.Document(io.BytesIO(table.export("word")))
    assert caption in word.paragraphs[0].text and word.tables[0].cell(3, 1).text == sd
    book = openpyxl.load_workbook(io.BytesIO(table.export("excel")))
    cells = [cell for row in book["Table"].iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value in (caption, sd)} == {"s"}
    assert book["Numbers"].max_row == 1 + 2 * 2 * 2 * 2
    assert "&lt;b&gt;&amp;" in table.export("html") and sd in table.export("html")
    assert "'=1+1" in table.export("csv") and r"5\%" in table.export("latex")


@pytest.mark.slow
def test_wide_and_long_tables_compile_and_keep_each_estimator_together(study, written, tmp_path):
    large = study.table(["bias", "sd", "rmse", "size"], ["alpha", "gamma", "long-run"], mcse=True)
    panels = [panel for panel, _ in panels_of(large.content.paper)]
    assert len(panels) > 2 and {count for panel in panels for _, count in panel.spans} == {4}
    assert all(block[0].is_heading and block[1:] for panel in panels for block in panel.blocks)
    body = large.export("latex") + r"\clearpage" + written.table("power").export("latex")
    assert "U+" not in body
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(start + body + r"\end{document}", encoding="utf-8")
    assert re.findall(TOO_LARGE, compile_latex(tmp_path)) == []


@pytest.mark.parametrize(
    ("kind", "held", "text"),
    [
        ("distributions", ONE, "True α = 0.5"),
        ("quantiles", ONE, "Normal quantile"),
        ("size", ONE, "20%"),
        ("p-values", ONE | {"estimator": "dif1"}, "instruments"),
        ("slices", {"alpha": 0.5, "t": 5}, "N (units)"),
        ("power", ONE, "80%"),
        ("map", {"t": 5, "estimator": "within"}, "Bias for α"),
        ("winners", {"t": 5}, "α (persistence)"),
        ("surface", {"n": 200}, "grey plane"),
    ],
)
@pytest.mark.slow
def test_every_kind_of_figure_is_saved(study, kind, held, text, tmp_path):
    dpdcore.save_figure(study.plot(kind, **held), tmp_path / "a.svg")
    assert text in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_a_printed_figure_has_the_numbers_and_the_scale_of_the_study(study):
    wanted = study.tidy().query("estimator == 'within' and t == 5")
    (axes,) = _drawn(study.plot("slices", alpha=0.5, t=5, estimator="within")).axes
    line = wanted.query("alpha == 0.5")[["n", "bias"]].to_numpy()
    assert axes.get_xscale() == "log" and axes.lines[0].get_xydata() == pytest.approx(line)
    mesh = _drawn(study.plot("map", t=5, estimator="within")).axes[0].collections[0]
    cells = wanted.pivot(index="n", columns="alpha", values="bias").to_numpy()
    assert mesh.get_array().data == pytest.approx(cells)


def test_bootstrap_coverage_is_in_the_table_and_the_figure():
    found = dpdcore.simulate(
        0.5, 20, 5, estimators="within", intervals="percentile-t", draws=49, reps=10
    )
    share = found.tidy()["coverage_percentile-t"].item()
    assert found.table("coverage_percentile-t").tidy()["value"].item() == share
    bars = _drawn(found.plot("coverage")).axes[0].patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(1 - share)


def test_a_figure_that_is_not_ours_is_refused(tmp_path):
    with pytest.raises(dpdcore.DpdError, match="pie trace"):
        dpdcore.save_figure(go.Figure(go.Pie(values=[1, 2])), tmp_path / "a.pdf")


COMMAND = "simulate --alpha 0.2 0.5 --n 20 --t 4 5 --estimators within --reps 5 "


def test_the_command_writes_tables_and_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = "--table a.tex a.csv --measures sd size --figure a.pdf a.svg --plot slices --hold t=4"
    assert main((COMMAND + flags).split()) == 0
    assert list(pd.read_csv("a.csv"))[1:] == [
        f"Within (fixed effects): {m}" for m in ("SD", "Size")
    ]
    assert "SD for α" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".pdf", ".svg", ".tex"]


@pytest.mark.parametrize(
    ("flags", "message", "has_run"),
    [
        ("--table a.pdf", "Choose from: .docx", False),
        ("--table a.csv --replications a.csv", "Two outputs", False),
        ("--table a.tex --measures rsme", "Did you mean 'rmse'", False),
        ("--table a.tex --table-parameters gamma", "no parameter in this process 'gamma'", False),
        ("--table a.tex --digits 40", "from 0 to 8 decimals", False),
        ("--digits 0", "Add --table", False),
        ("--figure a.pdf --hold t", "such as n=100", False),
        ("--figure a.pdf --plot size", "is given with --hold", True),
    ],
)
def test_a_slip_is_named_and_costs_no_results(
    flags, message, has_run, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert main((COMMAND + flags).split()) == 2
    printed = capsys.readouterr()
    assert message in printed.err and bool(printed.out) == has_run and not list(tmp_path.iterdir())
