"""CD and the unit-root tests against plm and Stata, and in simulation."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, norm

import dpdcore
from dpdcore.cli.main import main
from dpdcore.data.frame import to_panel
from dpdcore.inference.pretests.calibration import null_draws
from dpdcore.inference.pretests.dependence import dependence
from dpdcore.inference.pretests.dickey_fuller import UnitSeries, log_p_values
from dpdcore.inference.pretests.unit_roots import ROOT_TESTS, RootSettings, harris_tzavalis_z
from tests.reference import data_path, frontier, table

DATA = {"produc": ("Produc.csv", "state_id"), "empluk": ("EmplUK.csv", "firm")}
MODELS = {"produc": ("lprod", "lunemp"), "empluk": ("n", "w", "k")}
CIGAR = table("Cigar.csv")


def series(frame, unit, name):
    panel = to_panel(frame, unit, "year", [name])
    return UnitSeries(panel.values[name][0], panel.observed[name])


def produc(name):
    return series(table("Produc.csv"), "state_id", name)


@pytest.fixture
def few_walks(monkeypatch):
    monkeypatch.setattr("dpdcore.inference.pretests.calibration._MOST", 39)


@pytest.mark.parametrize("data", DATA)
def test_cd_against_plm(data, few_walks):
    (file, unit), (y, *x) = DATA[data], MODELS[data]
    raw = series(table(file), unit, y)
    theirs = frontier(f"pcd_raw_{data}")["statistic"]
    assert dependence(raw.values, raw.observed).statistic == pytest.approx(theirs, abs=1e-6)
    for effects in ("individual", "twoways"):
        found = dpdcore.diagnose(
            table(file), unit=unit, y=y, x=x, time_effects=effects == "twoways"
        )
        ours, theirs = found.pretests[0], frontier(f"pcd_within_{effects}_{data}")
        assert [ours.statistic, ours.p] == pytest.approx(list(theirs["cd"].values()), abs=1e-6)
        assert f"correlation is {theirs['rho']['statistic']:.2f}" in ours.caveat


def test_cd_with_gaps_and_many_units_is_the_sum_over_pairs():
    rng = np.random.default_rng(0)
    values, rows = rng.normal(size=(5, 1)) + rng.normal(size=(5, 520)), rng.random((5, 520)) > 0.3
    pairs = np.triu_indices(520, 1)
    correlations = pd.DataFrame(np.where(rows, values, np.nan)).corr().to_numpy()[pairs]
    terms = (correlations * np.sqrt((1.0 * rows.T @ rows)[pairs]))[np.isfinite(correlations)]
    assert dependence(values, rows).statistic == pytest.approx(terms.sum() / len(terms) ** 0.5)


def turned_round(t, trend):
    """What plm adds to Fisher's statistic by following MacKinnon's cubic past its cut-off."""
    cubic = (
        (-0.060285, -0.37956, 0.61654, 2.5261) if trend else (-0.010368, -0.12745, 0.93202, 1.7339)
    )
    beyond = t[t > (0.7 if trend else 2.74)]
    return -2 * (norm.logcdf(np.polyval(cubic, beyond)) - log_p_values(beyond, trend)).sum()


@pytest.mark.parametrize("variable", ["lprod", "lunemp"])
@pytest.mark.parametrize(
    ("test", "entry"), [("llc", "levinlin"), ("ips", "ips"), ("fisher", "madwu")]
)
def test_first_generation_tests_against_plm(variable, test, entry):
    for theirs in frontier(f"purtest_{entry}_produc_{variable}").values():
        settings = RootSettings(theirs["lags"], theirs["exo"] == "trend", theirs["dfcor"])
        ours, t = (
            ROOT_TESTS[test](produc(variable), settings),
            settings.regressions(produc(variable)).t,
        )
        found = {"statistic": ours.statistic, "p": ours.p, "first_unit_t": t[0]}
        if test == "fisher":
            found["first_unit_p"] = np.exp(log_p_values(t, settings.trend))[0]
            found["statistic"] += turned_round(t, settings.trend)
            assert ours.p == pytest.approx(chi2.sf(ours.statistic, 2 * len(t)), abs=1e-12)
            found["p"] = chi2.sf(found["statistic"], 2 * len(t))
        assert found == pytest.approx({key: theirs[key] for key in found}, abs=1e-6)


@pytest.mark.parametrize("variable", ["lprod", "lunemp"])
def test_cips_against_plm(variable):
    for key, theirs in frontier(f"cips_produc_{variable}").items():
        terms, lags, *truncated = key.split("_")
        settings = RootSettings(int(lags[-1]), terms == "trend")
        ours = ROOT_TESTS["cips"](produc(variable), settings)
        ends = (-6.42, 1.7) if settings.trend else (-6.19, 2.61)
        clipped = settings.regressions(produc(variable), means=True).t.clip(*ends).mean()
        assert (clipped if truncated else ours.statistic) == pytest.approx(
            theirs["statistic"], abs=1e-6
        )
        assert truncated or (ours.p, ours.bound) == (theirs["p_clipped_to_0.01_0.10"], ">")


def test_an_unbalanced_panel_against_plm():
    """plm 2.6-2 on the same rows. It has no Levin-Lin-Chu for them."""
    kept = (CIGAR.year >= 1963 + CIGAR.state % 7) & (CIGAR.year <= 1992 - CIGAR.state % 3)
    sales = series(CIGAR[kept], "state", "lsales")
    ours = [ROOT_TESTS[name](sales, RootSettings()).statistic for name in ("ips", "fisher", "cips")]
    assert ours == pytest.approx([8.30783519791, 38.8532216965, -1.91790210976], abs=1e-6)


@pytest.mark.parametrize(("trend", "cut_off"), [(False, 2.74), (True, 0.7)])
def test_a_units_p_rises_up_to_mackinnons_cut_off_and_is_held_there(trend, cut_off):
    rising = log_p_values(np.linspace(-1.5, cut_off - 0.01, 200), trend)
    assert (np.diff(rising) > 0).all()
    held = log_p_values(cut_off + np.array([0, 0.1, 1, 20]), trend)
    assert (held == held[0]).all() and held[0] > rising[-1]


def test_an_explosive_unit_is_no_evidence_against_a_unit_root():
    for trend in (False, True):
        assert np.exp(log_p_values(np.arange(1.0, 30), trend)).min() > 0.95


def test_harris_tzavalis_against_a_printed_stata_result():
    theirs = frontier("stata_ht_statalist")
    z = harris_tzavalis_z(theirs["rho"], theirs["N"], theirs["T"], trend=True)
    assert z == pytest.approx(theirs["z"], abs=0.04)


@pytest.mark.parametrize("trend", [False, True])
def test_harris_tzavalis_is_standard_normal_in_a_short_panel(trend):
    """Counting periods, not equations, as Stata does by default, would put its mean near -5."""
    rng, full, settings = np.random.default_rng(0), np.ones((7, 1000), bool), RootSettings(0, trend)
    walks = (UnitSeries(rng.normal(size=full.shape).cumsum(axis=0), full) for _ in range(400))
    z = np.array([ROOT_TESTS["harris-tzavalis"](walk, settings).statistic for walk in walks])
    assert abs(z.mean()) < 0.2 and abs(z.std() - 1) < 0.15  # four Monte Carlo errors


def test_the_balanced_block_is_the_largest():
    for seed in range(20):
        seen = np.random.default_rng(seed).random((8, 12)) > 0.15
        block = UnitSeries(np.zeros(seen.shape), seen).balanced(3).observed
        counts = {(a, b): seen[a:b].all(axis=0).sum() for a in range(8) for b in range(a + 3, 9)}
        most = max((b - a - 1) * count for (a, b), count in counts.items() if count > 1)
        assert block.all() and (len(block) - 1) * block.shape[1] == most


def test_simulated_p_values_keep_their_size_where_the_printed_ones_do_not():
    rng, seen = np.random.default_rng(1), np.ones((14, 40), dtype=bool)
    seen[:3, :9] = False
    nulls, p_values = null_draws(seen, RootSettings()), {name: [] for name in ROOT_TESTS}
    for _ in range(150):
        walk = UnitSeries((rng.normal(size=seen.shape).cumsum(axis=0) + 50) * seen, seen)
        for name, test in ROOT_TESTS.items():
            p_values[name].append(nulls[name].p_value(test(walk, RootSettings()).statistic))
    assert max(abs(np.mean(p) - 0.5) for p in p_values.values()) < 0.12  # four errors of the two
    assert [name for name in nulls if nulls[name].oversized] == ["llc", "ips", "fisher"]


def test_every_test_finds_a_stationary_series(few_walks):
    rng = np.random.default_rng(0)
    found = dpdcore.diagnose(CIGAR.assign(y=CIGAR.state + rng.normal(size=len(CIGAR))), y="y")
    assert [one.rejects for one in found.pretests[1:]] == [True] * 5
    assert "no unit root in at least some" in found.conclusions[1]
    assert "mixed" not in found.conclusions[1]


def test_a_conclusion_names_the_tests_that_disagree(few_walks):
    found = dpdcore.diagnose(CIGAR, y="price", time_effects=True)
    assert [one.test for one in found.pretests[1:] if one.rejects] == ["cips", "harris-tzavalis"]
    assert "may have a unit root" in found.conclusions[1]
    assert found.conclusions[1].endswith(
        "mixed: CIPS and Harris-Tzavalis reached the opposite conclusion."
    )


def test_the_command_lists_every_test_with_its_meaning(capsys, few_walks):
    words = ["diagnose", str(data_path("Cigar.csv")), "--y", "lsales", "--x", "lprice"]
    assert main([*words, "--format", "json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    listed = [(test, name) for name in ("lsales", "lprice") for test in ROOT_TESTS]
    assert [(row["test"], row["variable"]) for row in rows] == [("cd", "within residuals"), *listed]
    assert rows[1]["statistic"] == pytest.approx(8.26131193341) and not rows[1]["suits"]  # plm's
    assert all(row["meaning"].endswith(".") and 0 <= row["p"] <= 1 for row in rows)
    assert main([*words, "--lags", "9"]) == 2 and "from 0 to 8 lags" in capsys.readouterr().err


@pytest.mark.parametrize("time_effects", [False, True])
@pytest.mark.parametrize("years", [3, 4, 6, 30])
def test_what_cannot_be_tested_gets_a_reason(years, time_effects, few_walks):
    frame = CIGAR[(CIGAR.year < 1963 + years) & (CIGAR.state < 9)].assign(
        late=lambda f: f.year > 1964
    )
    frame = frame.assign(late=1.0 * frame.late, size=frame.state / 7)
    found = dpdcore.diagnose(
        frame, y="lsales", x=["cpi", "late", "size"], time_effects=time_effects
    )
    assert all(
        one.caveat if one.p is None else np.isfinite(one.statistic) for one in found.pretests
    )
    common = {one.test for one in found.pretests if one.variable == "cpi" and one.p is not None}
    assert "cips" not in common and not (time_effects and common)
    assert "size." in found.warnings[-1] and "<table" in found._repr_html_()
