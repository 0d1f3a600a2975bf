"""Every page of simulations, in a world that the visitor wrote."""

from urllib.parse import urlencode

import pytest

from dpdcore.simulation.process import Process
from dpdcore.simulation.saved import open_study, save_study
from dpdcore.simulation.study import Study, written_grid
from dpdcore.simulation.written.gallery import GALLERY
from dpdcore.simulation.written.presets import as_equations
from dpdcore.simulation.written.world import Parameter
from dpdcore.tasks import run_inline
from pages.components.own_world import grid_of
from tests.pages.test_explorer_pages import VIEWS, opened
from tests.support import figures

SMALL = "n=20&t=6&reps=20&cell_reps=20&estimators=within,dif1&theory=1&grid_t=5,6&grid_n=20,30"
TEXTS = {
    **{name: GALLERY[name].equations for name in ("policy", "two-lags", "attrition")},
    "no parameters": "x = normal(0, 1)\nn = 0.5 * L.n + x + normal(0, 1)\nestimate n on L.n x",
    "static": "param b = 2\nx = normal(0, 1)\ny = b * x + normal(0, 1)\nestimate y on x",
    "half known": "x = normal(0, 1)\ny = 0.5 * L.y + abs(x) + normal(0, 1)\nestimate y on L.y x",
}
INTERVALS = "intervals?draws=99&coverage_draws=99&points=5&estimator=within&mode="


def own(view, text, more=""):
    return opened(f"{view}&{SMALL}&grid_alpha=0.5,0.9&{urlencode({'equations': text})}&{more}")


@pytest.mark.slow
@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    "view", [*VIEWS, "equations?", *(INTERVALS + mode for mode in ("sample", "weak", "coverage"))]
)
@pytest.mark.sampled(8)
def test_each_page_gives_a_figure_or_a_reason(view, name):
    app = own(view, TEXTS[name])
    assert figures(app) or (name not in ("policy", "attrition") and (app.warning or app.info))


def test_the_overview_names_the_null_of_power_and_takes_another():
    app = own("overview?", TEXTS["policy"], "term=policy")
    assert any("β(policy) = 0.2, which is 0.1 below" in one.value for one in app.caption)
    app.text_input(key="url-null_policy").set_value("0").run()
    assert any(one.value.endswith("test of β(policy) = 0.") for one in app.caption)


def test_a_mistake_in_a_link_is_explained_and_the_text_is_kept():
    app = own("overview?", text := "y = <b>\nestimate y on L.y")
    assert "Line 1" in app.warning[0].value and app.query_params["equations"] in (text, [text])
    assert "Edit these equations" in [button.label for button in app.sidebar.button]


def test_an_edited_value_moves_its_slider_and_leaves_the_others():
    app = own("equations?", text := TEXTS["policy"], "param_share=0.5")
    app.text_area[0].set_value(text.replace("gamma = 0.3", "gamma = 7")).run()
    assert [slider.value for slider in app.slider] == [0.8, 7, 0.5]


def test_a_text_that_an_example_replaced_can_be_brought_back():
    app = own("equations?", TEXTS["static"])
    for example in ("gaps", "leverage"):
        app.selectbox(key="example").set_value(example).run()
        assert app.text_area[0].value == GALLERY[example].equations
    next(button for button in app.button if button.label == "Bring back my text").click().run()
    assert app.text_area[0].value == TEXTS["static"]


def test_a_preset_opens_as_text_with_its_dials():
    app = opened(f"overview?{SMALL}&noise=0.3&alpha=0.7", **{"folded-Equations and dials": True})
    app.session_state["folded-Equations and dials"] = True
    next(button for button in app.button if button.label == "Edit these equations").click().run()
    assert app.text_area[0].value == as_equations(Process(0.7, 20, 6, noise=0.3))


@pytest.mark.slow
@pytest.mark.parametrize("view", ["surface", "slices", "distributions", "power"])
def test_a_saved_study_of_equations_opens(view):
    axes = {"param_gamma": (0, 0.5), "n": (20, 30), "t": (5,)}
    study = Study(written_grid(GALLERY["policy"].process, axes), ("within",), reps=20, null=0.0)
    saved = {"saved-study": ("a", open_study(save_study(run_inline(study))))}
    app = opened(f"saved_studies?saved_view={view}&saved_term=policy", **saved)
    assert figures(app) and "estimate y on" in app.code[0].value


@pytest.mark.parametrize("default", [0, 0.3, -0.5, 1, 0.004, 250, -1e6])
def test_a_parameters_grid_has_a_few_round_values_around_it(default):
    grid = grid_of(Parameter(default, None, "", 1))
    assert 4 <= len(grid) <= 8 and grid[0] <= default <= grid[-1]
