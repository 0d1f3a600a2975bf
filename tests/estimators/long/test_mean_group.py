"""Mean group and CCE against plm, against one least-squares fit a unit, and in simulation."""

import io
import json
import zipfile

import numpy as np
import pytest

import dpdcore
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.model import Options
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process
from dpdcore.simulation.saved import open_study, save_study
from dpdcore.simulation.study import Study
from dpdcore.tasks import run_inline
from tests.reference import data_path, frontier, table

PRODUC = {"data": table("Produc.csv"), "unit": "state_id", "y": "lprod", "x": "lunemp"}
EMPLUK = {"data": table("EmplUK.csv"), "y": "n", "x": ["w", "k"]}
CIGAR = table("Cigar.csv")
RAGGED = CIGAR[(CIGAR.year >= 1963 + CIGAR.state % 7) & (CIGAR.year <= 1992 - CIGAR.state % 3)]
ENTRIES = {
    "pmg_mg_produc": ("mg", PRODUC),
    "pmg_mg_trend_produc": ("mg:trend", PRODUC),
    "pmg_dmg_produc": ("mg", PRODUC | {"time_effects": True}),
    "pmg_cmg_produc": ("cce-mg", PRODUC),
    "pmg_cmg_trend_produc": ("cce-mg:trend", PRODUC),
    "pcce_p_produc": ("cce-pooled", PRODUC),
    "pcce_mg_produc": ("cce-mg", PRODUC),
    "dcce_lags1_produc": ("cce-mg:mean-lags=1", PRODUC),
    "dcce_lags3_produc": ("cce-mg:mean-lags=3", PRODUC),
    "pmg_mg_empluk": ("mg", EMPLUK),
    "pmg_dmg_empluk": ("mg", EMPLUK | {"time_effects": True}),
}


def cigar(estimator, frame=RAGGED, x="lprice"):
    return dpdcore.estimate(frame, y="lsales", x=x, estimators=estimator)[estimator]


@pytest.mark.parametrize("entry", ENTRIES)
def test_against_plm(entry):
    (name, keywords), theirs = ENTRIES[entry], frontier(entry)
    ours = dpdcore.estimate(**keywords, estimators=name)[name]
    names = {f"L1.{keywords['y']}": f"lag({keywords['y']})", "const": "(Intercept)"}
    for key, found in (("coef", ours.coefficients), ("se", ours.std_errors)):
        assert found == pytest.approx({t: theirs[key][names.get(t, t)] for t in found}, abs=1e-6)
    assert ours.n_obs == theirs["nobs"]
    if first := theirs.get("first_unit_coef"):
        own = ours.unit_slopes().iloc[0].to_dict()
        assert own == pytest.approx({term: first[names.get(term, term)] for term in own}, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "slopes", "errors"),
    [
        ("mg:trend", (0.567428429, -0.253496920), (0.037027811, 0.023619577)),
        ("cce-mg", (0.555179622, -0.409285594), (0.050154442, 0.048411064)),
        # pcce scales its errors by the units' mean number of rows over the least: 1160 / 46 / 21.
        (
            "cce-pooled",
            (0.705845605, -0.391675710),
            np.array([0.075675927, 0.079046854]) * 966 / 1160,
        ),
    ],
)
def test_an_unbalanced_panel_against_plm(name, slopes, errors):
    """plm 2.6-2 on the same rows."""
    found = cigar(name).tidy().head(2)
    np.testing.assert_allclose(found[["estimate", "std_error"]].T, [slopes, errors], atol=1e-7)


def test_the_jackknife_is_twice_the_whole_less_the_mean_of_the_halves():
    def slopes(first, last):
        return cigar("cce-mg", CIGAR[CIGAR.year.between(first, last)]).unit_slopes()

    own = 2 * slopes(1963, 1992) - (slopes(1963, 1978) + slopes(1978, 1992)) / 2
    found = cigar("cce-mg:jackknife", CIGAR).tidy()
    np.testing.assert_allclose(found[["estimate", "std_error"]].T, [own.mean(), own.sem()], 1e-7)


def test_a_slope_is_averaged_over_the_units_in_which_its_regressor_moves():
    frame = CIGAR.assign(ban=1.0 * ((CIGAR.year > 1970 + CIGAR.state) & (CIGAR.state < 15)))
    own = []
    for _, unit in frame.groupby("state"):
        x = np.column_stack([unit.lsales[:-1], unit.ban[1:], np.ones(29)])
        own.append(
            np.linalg.lstsq(x, unit.lsales[1:])[0][:2] * [1, 1 if unit.ban.any() else np.nan]
        )
    found = cigar("mg", frame, "ban")
    np.testing.assert_allclose(found.params[:2], np.nanmean(own, axis=0))
    assert f"only {frame[frame.ban == 1].state.nunique()} of 46 units" in found.warnings[0]


def test_short_units_are_left_out_and_a_common_regressor_is_named():
    short = cigar("cce-mg", CIGAR[(CIGAR.state > 3) | (CIGAR.year < 1969)])
    assert short.n_units == 44 and "Left out: 2 units" in short.warnings[0]
    with pytest.raises(dpdcore.DpdError, match=r"cpi has a slope of its own in only 0 .* the same"):
        cigar("cce-mg", x="cpi")


@pytest.mark.parametrize(
    ("dials", "right", "wrong"),
    [({"alpha_spread": 0.4}, "mg", "cce-pooled"), ({"factor": 1.0}, "cce-mg", "mg")],
)
def test_each_is_right_where_a_simpler_one_is_not(dials, right, wrong):
    process = Process(0.5, 60, 80, gamma=1.0, **dials)
    panels, options = draw_panels(process, np.random.default_rng(0), 40), Options(jackknife=True)
    good, bad = (
        np.abs(fit(name, panels, process.model, options).coefficients[:, :2].mean(0) - (0.5, 1))
        for name in (right, wrong)
    )
    assert good.max() < 0.03 < 0.08 < bad.max()


def test_the_options_outlive_a_saved_study_a_saved_analysis_and_the_exported_command(tmp_path):
    def stored(**options):
        study = Study((Process(0.5, 9, 30),), ("cce-mg",), Options(**options), reps=2)
        data = save_study(run_inline(study))
        assert open_study(data).study.options == study.options
        return json.loads(zipfile.ZipFile(io.BytesIO(data)).read("study.json"))["options"]

    chosen = {"mean_lags": "auto", "jackknife": True}
    # At their defaults they are left out, so that the first release can open the file.
    assert set(chosen) <= set(stored(**chosen)) and not set(chosen) & set(stored())
    found = dpdcore.estimate(data_path("Cigar.csv"), y="lsales", estimators="cce-mg", **chosen)
    found.save(tmp_path / "a.dpdanalysis", with_data=True)
    again = dpdcore.open_analysis(tmp_path / "a.dpdanalysis").estimation
    assert again.params.equals(found.params)
    assert "--mean-lags auto --jackknife" in found.export("command")
