"""Reading a world's text: what it means, and what is said of each mistake."""

import math
import re

import numpy as np
import pytest

from dpdcore.errors import DpdError, LimitError
from dpdcore.estimators.model import Model, Regressor
from dpdcore.report.study.assumptions import truth_notes
from dpdcore.report.study.equations import model_sentence, typeset
from dpdcore.simulation.coverage import sample_panel
from dpdcore.simulation.design import known_target
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study
from dpdcore.simulation.worlds import WORLDS
from dpdcore.simulation.written.gallery import GALLERY
from dpdcore.simulation.written.presets import as_equations
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.tasks import run_inline
from tests.support import TOO_LARGE, compile_latex

AR1 = "y = 0.5 * L.y + normal(0, 1)"


def world(*lines, n=6, t=5):
    text = "\n".join(lines)
    return WrittenProcess(text if "estimate" in text else f"{text}\nestimate y on L.y", n, t)


def values(process, name="y"):
    """(T, N)"""
    return sample_panel(process, 0).values[name][0]


def test_equations_run_in_order_from_lags_of_zero_and_through_the_burn_in():
    lines = (
        "burn 3",
        "x = L.y + t",
        "y = 0.5 * x - 0.25 * L2.y + i / N + D.x / 4",
        "estimate y on L.y x",
    )
    expected, (x, y, older) = [], np.zeros((3, 6))
    for t in range(-2, 6):
        before, x = x, y + t
        y, older = 0.5 * x - 0.25 * older + np.arange(1, 7) / 6 + (x - before) / 4, y
        expected.append(y)
    np.testing.assert_allclose(values(world(*lines)), expected[3:])


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("(t > 1) + (t > 2)", [0, 1, 2]),
        ("-t^2", [-1, -4, -9]),
        ("min(t, 2, 9) * max(t, 2)", [2, 4, 6]),
        ("cond(t == 2, 7, mod(t, 2))", [1, 7, 1]),
        ("inlist(t, 1, 3) + 2 * inrange(t, 2, 3)", [1, 2, 3]),
        ("recode(t, 1, 10, 2, 20)", [10, 20, 3]),
        ("!(t == 1) & (t < 3) | t == 1", [1, 1, 0]),
        ("cond(t > 2, log(t - 2), -1)", [-1, -1, 0]),
        ("t > 2 & log(t - 2) < 1", [0, 0, 1]),
        ("L.(t * w) + L2.w", [0, 2, 10]),
        ("growth(w + 1)", [2, 2 / 3, 0.4]),
        ("T − 2 × t", [1, -1, -3]),
    ],
)
def test_an_expression_has_the_value_that_it_has_in_a_step(expression, expected):
    found = values(world("w = 2 * t", f"y = {expression}", t=3))
    np.testing.assert_allclose(found[:, 0], expected)


def test_each_kind_of_draw_is_constant_where_it_should_be():
    lines = "unit u = normal(0, 1)", "period p = uniform(0, 1)", "c = chi2(2)", AR1
    process = world(*lines, "estimate y on L.y u p c")
    distinct = {name: len(np.unique(values(process, name))) for name in "upc"}
    assert distinct == {"u": 6, "p": 5, "c": 30}
    assert not np.ptp(values(process, "u"), axis=0).any()


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(
    ("draw", "mean", "variance"),
    [
        ("normal(1, 2)", 1, 4),
        ("uniform(-1, 3)", 1, 16 / 12),
        ("integer(3, T)", 4, 2 / 3),
        ("student(10)", 0, 1.25),
        ("chi2(3)", 3, 6),
        ("bernoulli(0.2)", 0.2, 0.16),
        ("normal(0, 1) - normal(0, 1)", 0, 2),
        ("bernoulli(i / N)", 0.5, 0.25),
    ],
)
def test_distributions_have_their_moments(draw, mean, variance, shared):
    drawn = sample_panel(world(f"y = {draw}", n=8000), 0, shared_draws=shared).values["y"]
    assert abs(drawn.mean() - mean) < 4 * math.sqrt(variance / drawn.size)
    assert drawn.var() == pytest.approx(variance, rel=0.05)


def test_an_unobserved_cell_is_missing_while_the_process_runs_on():
    panel = sample_panel(world("y = L.y + 1", "observe t != 2", "observe i > 1"), 0)
    assert panel.observed["y"][:, 1].tolist() == [True, False, True, True, True]
    assert not panel.observed["y"][:, 0].any()
    assert panel.values["y"][0, :, 1].tolist() == [1, 0, 3, 4, 5]


def test_a_start_replaces_the_first_period_alone():
    assert values(world("y = L.y + 1", "start y = 10"))[:, 0].tolist() == [10, 11, 12, 13, 14]


def test_words_of_the_language_may_name_variables():
    process = world("unit start = 2", "period = t", "unit = start * period", "y = unit", t=2)
    assert values(process)[:, 0].tolist() == [2, 4]


def test_the_estimate_line_gives_the_model():
    line = "estimate n on w L(1/2).n L.w k, endogenous(w), predetermined(k) time_effects"
    model = world("w = 1", "k = 1", "n = 1", line).model
    regressors = Regressor("w", (0, 1), "endogenous"), Regressor("k", (0,), "predetermined")
    assert model == Model("n", 2, regressors, time_effects=True)


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("a * L.y + 2 * x", [0.5, 2]),
        ("L.y - (1 - a) * (L.y - x / 4)", [0.5, 0.125]),
        ("normal(a * L.y - x, 1 + x^2)", [0.5, -1]),
        ("b * L.y + D.x + abs(x) * normal(0, 1)", [0.25, 1]),
        ("a * L.y", [0.5, 0]),
        ("a * L.y + x + x^2", [0.5, math.nan]),
        ("a * L.y * (t > 2) + x", [math.nan, 1]),
        ("normal(a, 0.1) * L.y + x * L.x", [math.nan, math.nan]),
        ("max(a * L.y + x, 0)\ntruth L.y = 2 * b", [0.5, math.nan]),
    ],
)
def test_a_true_value_is_the_coefficient_in_the_equation_for_y(equation, expected):
    lines = "param a = 1/2", "b = a^2", "x = normal(0, 1)", f"y = {equation}"
    truth = world(*lines, "estimate y on L.y x").truth
    np.testing.assert_allclose(list(truth.values()), expected)


@pytest.mark.parametrize(
    ("lines", "expected", "is_noted"),
    [
        (["m = 0.3 * z + u", "k = 2 * m", "y = k + normal(0, 1)"], 0.6, False),
        (["y = x + normal(0, 1)"], 0, True),
        (["m = 0.3 * z + normal(0, 1)", "y = m"], 0, True),
        (["y = 0.3 * x * t"], math.nan, False),
        (["y = 0.3 * x + 0.1 * t"], 0, True),
    ],
)
def test_a_term_that_reaches_y_under_another_name_is_not_taken_as_zero_in_silence(
    lines, expected, is_noted
):
    start = "unit u = normal(0, 1)", "x = normal(0, 1)", "z = x * t"
    process = world(*start, *lines, "estimate y on x z")
    np.testing.assert_allclose(process.truth["z"], expected)
    assert any(note.startswith("z is not in") for note in truth_notes(process)) == is_noted


def test_a_parameter_that_no_equation_uses_is_named():
    (note,) = truth_notes(world("param alpha = 0.5", AR1, "truth L.y = alpha"))
    assert note.startswith("No equation uses the parameter alpha")


def test_a_long_run_effect_adds_up_all_lags():
    lines = "x = 1", "y = 0.5 * L.y + 0.25 * L2.y + x - 0.5 * L.x", "estimate y on L(1/2).y x L.x"
    assert world(*lines).targets["long-run x"] == 2


MISTAKES = [
    (["y = 0.5 L.y"], 1, r"with \* for each product"),
    (["y = (0.5 * L.y"], 1, "bracket"),
    (["# note", "", "y = alfa * L.y", "param alpha = 0.5"], 3, "Did you mean 'alpha'"),
    (["y = x", "x = 1 + t"], 1, "before line 2 .* L.x"),
    (["y = 0.5 * y[t-1]"], 1, "Write L.y"),
    (["y = 0.5 * y(-1)"], 1, "write L.y"),
    (["y = 0.5 * L.y +"], 1, "end on the line"),
    (["y = rnormal()"], 1, r"normal\(0, 1\)"),
    ([AR1, "observe t > 3 and y > 0"], 2, "& for and"),
    ([AR1, "observe t = 3"], 2, "== to compare"),
    ([AR1, "observe 0 < t < 5"], 2, "join them with &"),
    (["param alpha = 1", "unit m = i / (1 - alpha)", AR1], 2, "no steady state"),
    (["y = y + 1"], 1, "write L.y"),
    ([AR1, "y = 1"], 2, "already given in line 1"),
    (["y = F.y"], 1, "future"),
    (["y = L13.y"], 1, "at most 12"),
    (["y = L.normal(0, 1)"], 1, "A draw has no lag"),
    (["y = normal(1)"], 1, r"normal\(mean, sd\)"),
    (["y = rnorm(0, 1)"], 1, r"normal\(mean, sd\)"),
    (["y = mean(t)"], 1, "whole data set"),
    (["y = __import__('os')"], 1, "no function"),
    (["import os"], 1, "A line is an equation"),
    (['y = "a"'], 1, "not a finite number"),
    (["y = 1e999"], 1, "not a finite number"),
    (["param a = 0,5", AR1], 1, "point for decimals"),
    (["param a = 1", "param b = 2 * a", AR1], 2, "leave out the word param"),
    (["param a = 2 from 0 to 1", AR1], 1, "in its range"),
    (["param a = 1", "y = L.a"], 2, "Remove the lag"),
    (["t = 1", AR1], 1, "is taken"),
    (["burn -1", AR1], 1, "whole number"),
    (["burn 1000000000", AR1], 1, "5,000"),
    (["unit u = t", AR1], 1, "Remove the word unit"),
    (["period p = i", AR1], 1, "Remove the word period"),
    ([AR1, "start z = 1"], 2, "no equation"),
    ([AR1, "truth L.y = y"], 2, "one number"),
    ([AR1, "truth x = 1"], 2, "no term"),
    ([AR1, "estimate y on L.y x"], 2, "no variable 'x'"),
    ([AR1, "estimate y L.y"], 2, "estimate y on"),
    ([AR1, "estimate y on L.y y"], 2, "only its lags"),
    ([AR1, "estimate y on L.y*t"], 2, "a line of its own"),
    ([AR1, "estimate y on L.y, time_effect"], 2, "Did you mean 'time_effects'"),
    ([AR1, "estimate y on L.y, endogenous(y)"], 2, "need no option"),
    (["y = student(t)"], 1, "same in every cell"),
    (["y = normal(0, -1)"], 1, "0 or more"),
    (["y = bernoulli(t)"], 1, "from 0 to 1"),
    (["y = integer(9, T)"], 1, "lower end first"),
    (["x = normal(0, 1)", "y = log(x) > 0"], 2, "not a finite number"),
    (["y = 1 / L.y", "truth L.y = 0"], 1, "every lag starts at 0"),
    (["y = abs(L.y) / 2"], 1, "truth L1.y = "),
    (["y = 1.01 * L.y + 1"], 1, "explosive"),
    (["y = 0.6 * L.y + 0.5 * L2.y"], 1, "explosive"),
    (["x = 0.9 * L.y", "y = 0.5 * L.y + x"], 2, "explosive"),
    (["y = 1.1 * abs(L.y) + normal(0, 1)", "truth L.y = 1"], 1, "explosive"),
    (["burn 50", "y = L.y^2 + normal(0, 1)", "truth L.y = 1"], 2, "explosive"),
    (["y = " + "D9." * 3 + "t"], 1, "Make it shorter"),
]


@pytest.mark.parametrize(("lines", "line", "remedy"), MISTAKES)
def test_a_mistake_gets_its_line_and_a_remedy(lines, line, remedy):
    with pytest.raises(DpdError, match=f"^Line {line}: .*{remedy}"):
        known_target([process := world(*lines)], "alpha")
        values(process)


@pytest.mark.parametrize(
    "equation",
    ["L.y + t", "2 * L.y - L2.y + normal(0, 1)", "abs(L.y) + uniform(0, t)", "min(2 * L.y + 1, 9)"],
)
def test_unit_roots_trends_and_bounds_are_not_explosive(equation):
    assert np.isfinite(values(world(f"y = {equation}"))).all()


def test_a_world_past_the_limits_is_refused_before_any_work():
    many = [f"x{k} = normal(0, 1)" for k in range(40)]
    for lines, n in ((["burn 5000", AR1], 10**4), ([*many, AR1], 10**6), ([AR1, "#" * 7000], 2)):
        with pytest.raises(LimitError):
            world(*lines, n=n)


def test_comments_defaults_and_the_model_leave_the_panels_as_they_are():
    plain = world("param a = 0.5", "y = a*L.y+normal(0,1)")
    lines = "\ufeff# mine\r", "param a = 0.9 from 0 to 1", "y = a * L.y + normal(0, 1)"
    other = world(*lines, "estimate y on L2.y").moved(param_a=0.5)
    np.testing.assert_array_equal(values(plain), values(other))


TEXTS = [one.equations for one in GALLERY.values()] + [
    as_equations(Process(0.5, 9, 5, **one.settings)) for one in WORLDS.values()
]
_PIECES = [
    *"()=,.#^*/+-&|!<>'\"`\\{}$_\n\t\0é²٣\ud800",
    *("L.", "L2.", "D.", "F.", "i.", "y", "t", "i", "N", "0", "-1", "1e308", "1e-320", "99999"),
    *("log(", "normal(", "cond(", " from ", " to ", "param ", "unit ", "period ", "start "),
    *("truth ", "observe ", "estimate ", "burn ", " on ", "student(0.01)", "exp(999)", "/0"),
]


def mutated(text, rng):
    words = re.findall(r"\w+\.?\d*|\s+|.", text)
    for _ in range(rng.integers(1, 3)):
        place, other = rng.integers(len(words), size=2)
        piece = _PIECES[rng.integers(len(_PIECES))]
        words[place] = ["", piece, piece + words[place], words[other]][rng.integers(4)]
    lines = "".join(words).split("\n")
    if rng.random() < 0.2:
        lines.insert(rng.integers(len(lines)), lines.pop(rng.integers(len(lines))))
    return "\n".join(lines)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.sampled(2)
def test_every_mutated_text_gives_a_study_or_a_clear_error(seed):
    rng, studies, errors = np.random.default_rng(seed), 0, []
    for _ in range(400):
        text = mutated(TEXTS[rng.integers(len(TEXTS))], rng)
        try:
            process = WrittenProcess(text, 9, 5)
            target = known_target([process], "alpha")
        except DpdError as error:
            errors.append(str(error))
            continue
        assert typeset(process.world) and model_sentence(process)
        found = run_inline(Study((process,), ("within",), reps=2, shared_draws=bool(seed % 2)))
        assert found.complete and len(found.tidy(target)) == len(found.draws)
        studies += len(found.draws)
        errors += found.refusals.values()
    assert studies > 40 and len(errors) > 100
    without_line = "The equations name no model|No unit has|.* must be a number"
    assert [e for e in errors if not re.match(rf"Line \d+: .*\.$|{without_line}", e)] == []


def test_typeset_equations_read_as_a_paper_would_print_them():
    found = typeset(GALLERY["policy"].process.world)
    assert r"\eta_{i} &\sim \mathcal{N}(0, 1)" in found
    assert r"y_{it} &= \alpha\, y_{i,t-1} + \gamma\, \text{policy}_{it}" in found
    bracketed = typeset(world("y = -(t - (i - 1)) * (2 * t)^2 + normal(0, 3)").world)
    assert r"\left(t - \left(i - 1\right)\right)" in bracketed and "{3}^{2}" in bracketed


@pytest.mark.slow
def test_latex_accepts_the_typeset_equations(tmp_path):
    blocks = "\n".join(f"${typeset(WrittenProcess(text, 9, 5).world)}$\n" for text in TEXTS)
    opening = r"\documentclass{article}\usepackage{amsmath}\begin{document}\tiny"
    (tmp_path / "paper.tex").write_text(f"{opening}\n{blocks}\n\\end{{document}}")
    assert not re.search(TOO_LARGE, compile_latex(tmp_path))
