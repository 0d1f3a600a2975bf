"""Studies of written worlds, against other programs' loops and against the presets."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import dpdcore
from dpdcore.cli.main import main
from dpdcore.errors import DpdError
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.model import Options
from dpdcore.simulation.chunks import Piece
from dpdcore.simulation.consistency import NOT_KNOWN, breaches, null_holds
from dpdcore.simulation.coverage import sample_panel
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.predictions import predict
from dpdcore.simulation.process import Process
from dpdcore.simulation.rejections import alternatives
from dpdcore.simulation.saved import open_study, save_study
from dpdcore.simulation.separate_shocks import SeparateShocks
from dpdcore.simulation.study import Study
from dpdcore.simulation.worlds import WORLDS
from dpdcore.simulation.written.drawing import from_equations
from dpdcore.simulation.written.gallery import GALLERY
from dpdcore.simulation.written.presets import as_equations
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.tasks import run_inline
from tests.support import shared

POLICY, GAPS, TWO_LAGS = (GALLERY[name].equations for name in ("policy", "gaps", "two-lags"))
_X = WORLDS["endogenous"].settings


def written(process):
    return WrittenProcess(as_equations(process), process.n, process.t)


def simulated(equations, **more):
    keywords = {"n": 30, "t": 6, "reps": 20, "estimators": ["within", "dif1"], "workers": 1}
    return dpdcore.simulate(equations=equations, **keywords | more)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reps"),
    [
        ("second-order", 1500),
        ("policy", 1500),
        ("selection", 300),
        pytest.param("selection", 3000, marks=pytest.mark.thorough),
    ],
)
def test_every_reference_row_agrees_within_monte_carlo_error(name, reps):
    worlds = json.loads(shared("reference", "equations.json").read_text())
    world = next(one for one in worlds if one["name"] == name)
    process = WrittenProcess(world["equations"], world["n"], world["t"])
    estimators = tuple(dict.fromkeys(row["estimator"] for row in world["rows"]))
    found = run_inline(Study((process,), estimators, reps=reps, null=0.0))
    for row in world["rows"]:
        sample = found.draws[process, row["estimator"]].sample(row["parameter"])
        for measure in ("bias", "sd", "coverage", "power"):
            ours, error = sample.measure(measure)
            both = max(error, 1 / reps) * math.sqrt(1 + reps / row["reps"])
            assert abs(ours - row[measure.replace("power", "rejects_zero")]) < 3.5 * both, row


PRESETS = [
    *(one.settings for one in WORLDS.values()),
    {"start": "burn-in", "gamma": 1.0, "x_effect": 0.5, "time_effects": True},
    {"start": "reduced-variance", "effects": "chi2", "errors": "heteroskedastic"},
    {"start": "reduced-variance", "errors": "ma1", **_X, "x_endogeneity": 0.5, "x_feedback": 0.4},
    {"start": "off-steady-state", **_X, "alpha_spread": 0.2, "factor": 0.6, "noise": 0.3},
    {"errors": "heavy-tailed", "ratio": 0.0, "time_effects": True},
]


@pytest.mark.slow
@pytest.mark.parametrize("settings", PRESETS)
def test_a_preset_written_as_text_has_the_presets_model_and_joint_moments(settings):
    preset, rng, count = Process(0.6, 2, 3, **settings), np.random.default_rng(0), 30_000
    text = written(preset)
    assert text.model == preset.model
    assert list(text.targets.values()) == list(preset.targets.values())
    both = (
        draw_panels(preset, rng, count).values,
        from_equations(text, SeparateShocks(rng), count)[0],
    )
    # Both units, since they may share shocks.
    columns = (np.hstack([side[v].reshape(count, -1) for v in both[1]]).T for side in both)
    first, second = (values[:, None] * values for values in columns)
    error = np.sqrt((first.var(axis=2) + second.var(axis=2)) / count)
    assert (np.abs(first.mean(axis=2) - second.mean(axis=2)) < 4 * error).all()


def test_missing_cells_written_as_text_are_missing_as_often_in_each_period():
    preset = Process(0.5, 20_000, 8, missing=0.3)
    shares = (sample_panel(one, 0).observed["y"].mean(axis=1) for one in (preset, written(preset)))
    np.testing.assert_allclose(*shares, atol=0.02)


def test_each_replication_is_fitted_with_its_own_gaps():
    process = WrittenProcess(GAPS, 30, 6)
    found = run_inline(Study((process,), ("dif2", "kiviet"), reps=7, tests=True))
    panels = [sample_panel(process, 0, index) for index in range(7)]
    assert len({panel.observed["y"].tobytes() for panel in panels}) == 7
    alone = [fit("dif2", panel, process.model, Options()).coefficients[0, 0] for panel in panels]
    np.testing.assert_allclose(found.draws[process, "dif2"].estimates[:, 0], alone)
    assert "balanced" in found.refusals[process, "kiviet"]


def test_a_pattern_that_all_share_stays_one_batch():
    process = WrittenProcess(GAPS.replace("uniform(0, 1) > share", "t > mod(i, 3)"), 30, 6)
    assert not process.world.pattern_varies
    assert Piece(process, 0, 0, 20).panels().size == 20


def test_a_replication_with_no_rows_fails_alone():
    process = WrittenProcess(GAPS, 3, 3, (("share", 0.4),))
    (draws,) = run_inline(Study((process,), ("within",), reps=100)).draws.values()
    assert 0 < draws.failed < draws.reps == 100


def test_with_shared_draws_a_small_panel_is_part_of_a_large_one_and_edits_keep_the_shocks():
    small = sample_panel(WrittenProcess(TWO_LAGS, 5, 4), 3, 7, True).values
    edited = TWO_LAGS.replace("burn 50", "burn 50\nz = normal(0, 1)").replace("+ eta", "+ z")
    large = sample_panel(WrittenProcess(edited, 50, 20), 3, 7, True).values
    np.testing.assert_allclose(small["x"][0], large["x"][0, :4, :5])


def test_a_seed_keeps_its_meaning():
    process = GALLERY["policy"].process
    found = [sample_panel(process, 1, 0, shared).values["y"][0, -1, 0] for shared in (False, True)]
    assert found == pytest.approx([7.101486675, 7.855649349], abs=1e-8)


_AR1 = "unit eta = normal(0, 2)\ny = 0.5 * L.y + eta + normal(0, 2)\nestimate y on L.y\n"


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (as_equations(Process(0.5, 100, 6)), "stationary"),
        (f"burn 50\n{_AR1}", "stationary"),
        (f"burn 10\n{_AR1}", "burn-in"),
        (f"burn 2\n{_AR1}", None),
        (f"start y = eta + normal(0, 1)\n{_AR1}", None),
        (f"burn 50\n{_AR1}observe y > -3", None),
        (f"burn 50\n{_AR1}truth L.y = 0.4", None),
        (f"burn 50\n{_AR1}".replace("eta +", "eta + 0.1 * L2.y +"), None),
        (f"burn 50\nv = normal(0, 1)\n{_AR1}".replace("eta +", "eta + v + L.v +"), None),
        (f"burn 50\nperiod f = normal(0, 1)\n{_AR1}".replace("eta +", "eta + f +"), None),
    ],
)
def test_theory_is_overlaid_only_on_the_textbooks_own_process(text, start):
    for name in ("within", "sys1"):
        expected = start and predict(Process(0.5, 100, 6, start=start), name, Options())
        assert predict(WrittenProcess(text, 100, 6), name, Options()) == expected
    assert bool(start) == bool(predict(WrittenProcess(text, 100, 6), "within", Options()))


def with_x(x, options="", error="v"):
    lines = "burn 20", "unit eta = normal(0, 1)", "v = normal(0, 1)", f"x = 0.5 * L.x + {x}"
    y = f"y = 0.4 * L.y + 0.5 * x + eta + {error}"
    return "\n".join([*lines, y, f"estimate y on L.y x{options}"])


@pytest.mark.parametrize(
    ("text", "is_consistent"),
    [
        (POLICY, True),
        (TWO_LAGS, True),
        (with_x("eta + normal(0, 1)"), True),
        (with_x("0.4 * L.y + normal(0, 1)", ", predetermined(x)"), True),
        (with_x("v + normal(0, 1)", ", endogenous(x)"), True),
        (with_x("0.4 * L.y + normal(0, 1)"), False),
        (with_x("v + normal(0, 1)", ", predetermined(x)"), False),
        (with_x("normal(0, 1)", error="v + 0.8 * L.v"), False),
        (with_x("normal(0, 1)", error="v + L.x"), False),
        (with_x("normal(0, 1)", error="v + 0.3 * min(L.y, 1)") + "\ntruth L.y = 0.4", False),
        (GALLERY["attrition"].equations, False),
    ],
)
def test_difference_gmm_is_called_consistent_only_where_a_huge_panel_bears_that_out(
    text, is_consistent
):
    process = WrittenProcess(text, 20_000, 6)
    assert breaches(process, "dif2", Options()) == (() if is_consistent else (NOT_KNOWN,))
    assert null_holds("hansen", process, "dif2", Options()) is (is_consistent or None)
    assert breaches(process, "sys2", Options()) == (NOT_KNOWN,)
    found = fit("dif2", sample_panel(process, 0), process.model, Options())
    truth = np.array(list(process.truth.values()))
    distances = (
        np.abs(found.coefficients[0, : len(truth)] - truth) / found.std_errors[0, : len(truth)]
    )
    assert (distances.max() < 3.5) == is_consistent


def test_a_power_curve_moves_the_parameter_behind_the_target():
    process = WrittenProcess(POLICY.replace("gamma * policy", "2 * gamma * policy"), 30, 6)
    effects = [one.truth["policy"] for one in alternatives(process, "policy", 0.3)]
    assert (effects[0], min(effects), max(effects)) == pytest.approx((0.6, 0.3, 0.9))
    lags = [one.truth["L1.y"] for one in alternatives(process, "L1.y", 0.3)]
    assert (min(lags), max(lags)) == pytest.approx((0.5, 1.0))
    assert {one.persistence for one in alternatives(process, "long-run policy", 1)} == {0.8}
    with pytest.raises(DpdError, match="write a parameter"):
        alternatives(WrittenProcess(_AR1, 30, 6), "L1.y", 0.3)


def test_a_saved_study_opens_with_its_equations_null_and_long_run_effects(tmp_path):
    study = simulated(TWO_LAGS, set={"gamma": [0, 1]}, null=0, save=tmp_path / "a.dpdstudy")
    opened = dpdcore.open_study(tmp_path / "a.dpdstudy")
    assert opened.results.study == study.results.study
    assert opened.tidy("long-run x").equals(study.tidy("long-run x"))
    assert save_study(open_study(data := save_study(study.results))) == data


def test_a_long_run_effect_and_its_error_are_those_of_one_fit():
    process = WrittenProcess(TWO_LAGS, 30, 6)
    (draws,) = run_inline(Study((process,), ("within",), reps=2)).draws.values()
    one = fit("within", sample_panel(process, 0), process.model, Options())
    (first, second, gamma), covariance = one.coefficients[0, :3], one.covariance[0, :3, :3]
    effect = gamma / (rest := 1 - first - second)
    gradient = np.array([effect, effect, 1]) / rest
    found = [column[0] for column in draws.column("long-run x")]
    assert found == pytest.approx([effect, math.sqrt(gradient @ covariance @ gradient)])


def test_power_names_its_null_and_at_the_truth_it_is_the_size():
    usual = dpdcore.simulate(0.5, 30, 6, gamma=0, parameter="gamma", reps=100, workers=1)
    assert set(usual.tidy()["null"]) == {-0.1}
    table = replace(usual, results=run_inline(replace(usual.results.study, null=0.0))).tidy()
    assert set(table["null"]) == {0} and table["power"].equals(table["size"])


def test_parameters_are_columns_and_axes_even_under_the_name_of_a_measure():
    text = "param sd = 1\nparam noise = 0\ny = 0.5 * L.y + noise + normal(0, sd)\nestimate y on L.y"
    study = simulated(text, set={"sd": [1, 2], "noise": [0, 1]})
    assert {"param_sd", "noise", "sd"} <= set(study.tidy()) and "alpha" not in study.tidy()
    assert study.plot("slices", dials={"noise": 1}).layout.xaxis.title.text == "sd"
    assert set(study.differences(across="noise")["to"]) == {1}
    assert study.plot("winners").data and "noise" in study._repr_html_()
    assert set(study.replications()["param_sd"]) == {1, 2}


@pytest.mark.slow
@pytest.mark.parametrize("text", [POLICY, GAPS, TWO_LAGS])
def test_bootstrap_intervals_cover_in_a_written_world(text):
    more = {"estimators": "lsdvc" if text != TWO_LAGS else "within", "reps": 4, "draws": 39}
    study = simulated(text, intervals=["percentile-t", "grid-t"], **more)
    assert study.tidy()["coverage_percentile-t"].between(0, 1).all()
    assert (text == TWO_LAGS) == any("grid" in note for note in study.warnings)


def test_the_command_takes_a_file_values_a_term_and_a_null(tmp_path, capsys):
    (file := tmp_path / "world.txt").write_text(POLICY.replace("\n", "\r\n"), encoding="utf-16")
    flags = "--n 30 --t 6 --reps 20 --estimators within --workers 1 --format json"
    words = ["simulate", "--equations", str(file), *flags.split()]
    more = "--alpha 0.5 --set gamma=0,0.3 share=0.5 --parameter policy --null 0"
    assert main([*words, *more.split()]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [(r["alpha"], r["gamma"], r["share"], r["null"]) for r in rows] == [
        (0.5, 0, 0.5, 0),
        (0.5, 0.3, 0.5, 0),
    ]
    assert rows[0]["power"] == rows[0]["size"] and rows[0]["ratio"] is None
    for flag, said in {
        "--set gama=1": "Did you mean 'gamma'",
        "--set gamma": "gamma=0,0.3",
        "--ratio 2": "param ratio = 2",
        "--noise 0": "no parameter 'noise'",
        "--start burn-in": "Write it into the equations",
        "--parameter x": "L1.y, policy",
        "--alpha 1.2": "explosive",
        "--alpha 0.5 --set alpha=0.4": "given twice",
    }.items():
        assert main([*words, *flag.split()]) == 2
        assert said in capsys.readouterr().err


def autoregression(rng, n, t, alpha=0.5, gaps=0.0):
    effect = rng.normal(size=n)
    y = [effect / (1 - alpha) + rng.normal(size=n) / math.sqrt(1 - alpha**2)]
    for _ in range(t - 1):
        y.append(alpha * y[-1] + effect + rng.normal(size=n))
    return {"y": np.where(rng.random((n, t)) < gaps, np.nan, np.transpose(y))}


def test_a_function_is_a_process_too(tmp_path):
    process = dpdcore.own_process(autoregression, "y on L.y", {"L.y": "alpha"})
    keywords = {"alpha": [0.2, 0.8], "n": 100, "t": 6, "estimators": "within", "reps": 100}
    ours = dpdcore.simulate(**keywords, workers=1).tidy()
    study = dpdcore.simulate(**keywords, process=process, workers=1, save=tmp_path / "f.dpdstudy")
    assert ((study.tidy()["bias"] - ours["bias"]).abs() < 5 * ours["bias_mcse"]).all()
    assert dpdcore.open_study(tmp_path / "f.dpdstudy").tidy().equals(study.tidy())
    assert all(task.private for task in study.results.study.tasks({}))
    gappy = study.results.study.processes[0].moved(param_gaps=0.3)
    assert sample_panel(gappy, 0).observed["y"].mean() == pytest.approx(0.7, abs=0.06)


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda rng, n, t: {"y": np.zeros((t, n))}, "shape"),
        (lambda rng, n, t: np.zeros((n, t)), "did not return y"),
        (lambda rng, n, t: 1 / 0, "ZeroDivisionError"),
        (lambda n, t: None, "a generator, n and t"),
    ],
)
def test_a_faulty_function_is_explained(function, said):
    with pytest.raises(DpdError, match=said):
        process = dpdcore.own_process(function, "y on L.y", {"L.y": 0.5})
        dpdcore.simulate(n=9, t=4, process=process, reps=2, workers=1)


def test_a_parameters_name_stands_for_its_term_and_the_table_states_the_truth():
    text = with_x("normal(0, 1)", " L.x z", "gamma * L.x + v").replace("burn", "z = t > 2\nburn")
    study = simulated(f"param gamma = 2\nparam rho = 0\n{text}", parameter="gamma")
    assert study.text().startswith(
        "The results are for the coefficient of L1.x, whose true value is 2."
    )
    with pytest.raises(DpdError, match="not the coefficient of a term"):
        study.tidy("rho")
    table = repr(study.table(parameters=["z"]))
    assert "z is not in the equation for y" in " ".join(table.split())
