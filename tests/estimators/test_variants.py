"""A variant is its estimator under the options that it spells, wherever estimators are chosen."""

import json
from itertools import combinations

import numpy as np
import pytest

import dpdcore
from dpdcore.cli.main import main
from dpdcore.errors import SpecificationError
from dpdcore.estimators.registry import ESTIMATORS, lookup
from dpdcore.estimators.variants import offered
from dpdcore.report.export.registry import EXPORTS
from dpdcore.report.export.stata import commands

FIRMS = {"logs": ["emp", "wage", "capital"], "y": "log_emp", "x": ["log_wage", "log_capital"]}
WAGE = {"endogenous": "log_wage"}


def estimate(estimators, **more):
    path = dpdcore.example("EmplUK").path
    return dpdcore.estimate(path, **{**FIRMS, **more}, estimators=estimators, workers=1)


@pytest.mark.parametrize(
    ("variant", "shared", "flags"),
    [
        ("sys2:collapse", {}, {"collapse": True}),
        ("sys2:no-collapse:h=2", {"collapse": True}, {"h": 2}),
        ("dif1:lags=3-", {"gmm_lags": "log_emp:2-3"}, {"gmm_lags": "log_emp:3-"}),
        ("dif1:lags=2-3:fod", {}, {"gmm_lags": "log_emp:2-3", "transform": "fod"}),
        ("sys2:x=exogenous", {**WAGE, "gmm_lags": "log_wage:2-3"}, {}),
        ("dif2:x=endogenous", {}, {"endogenous": FIRMS["x"]}),
        (
            "dif2:lags=2-3:log_capital=predetermined",
            WAGE,
            {
                **WAGE,
                "predetermined": "log_capital",
                "gmm_lags": ["log_emp:2-3", "log_wage:2-3", "log_capital:1-2"],
            },
        ),
        ("dif1:lags-of-log_wage=3", WAGE, {**WAGE, "gmm_lags": "log_wage:3"}),
        (
            "dif1:log_wage=endogenous:collapse",
            {"x": ["log_wage", "log_wage*log_capital"]},
            {"x": ["log_wage", "log_wage*log_capital"], **WAGE, "collapse": True},
        ),
        ("ah-level:x=predetermined", {}, {"predetermined": FIRMS["x"]}),
        ("within:classical", {"small_sample": True}, {"errors": "classical", "small_sample": True}),
        ("lsdvc:order=2:first-step=dif1", {}, {"order": 2, "first_step": "dif1"}),
    ],
)
def test_a_variant_gives_the_fit_the_tests_and_the_stata_command_of_its_flags(
    variant, shared, flags
):
    base = variant.partition(":")[0]
    ours, theirs = estimate([variant], **shared), estimate([base], **flags)
    assert ours[variant].coefficients == pytest.approx(theirs[base].coefficients)
    assert ours[variant].std_errors == pytest.approx(theirs[base].std_errors)
    first, second = (fit.results.tests()["statistic"].astype(float) for fit in (ours, theirs))
    np.testing.assert_allclose(sorted(first), sorted(second), rtol=1e-6)
    first, second = (sorted(next(iter(commands(fit).values())).split()) for fit in (ours, theirs))
    assert first == second


@pytest.mark.slow
def test_variants_stand_side_by_side_in_every_export_with_their_own_bootstrap():
    names = ["within", "within:classical", "dif1", "dif1:lags=2-3"]
    drawn = {"intervals": "percentile-t", "draws": 49}
    fit = estimate(names, **drawn, intervals_for=names[-1])
    alone = estimate("dif1", gmm_lags="log_emp:2-3", **drawn).results.bootstraps["dif1"]
    assert fit.results.bootstraps[names[-1]].hulls == alone.hulls
    assert all(fit.export(kind) for kind in EXPORTS)
    assert "Those of Within (fixed effects) (classical errors) are classical" in str(
        fit.export("report")
    )
    assert len(set(fit["dif1:lags=2-3"].plot("instruments").data[1].x)) > 3


@pytest.mark.parametrize(
    ("variant", "model", "reason"),
    [
        ("dif1:wage=endogenous", {}, "a regressor called wage, and the model has log_wage"),
        ("dif1:x=endogenous", {"x": []}, "a regressor, and there is none"),
        ("dif1:lags=2-3", {"groups": "gmm(L.log_emp)"}, "the usual instruments of log_emp"),
        ("dif1:classical", {"cluster": "sector"}, "clustered by sector"),
    ],
)
def test_a_variant_that_does_not_suit_the_model_is_refused_and_the_rest_run(variant, model, reason):
    results = estimate(["dif1", variant], **model).results
    assert list(results.estimates) == ["dif1"] and reason in results.refusals[variant]


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ("sys2:colapse", "Did you mean 'collapse'.*lags=3-.*x=endogenous.*fod.*h=2"),
        ("within:collapse", "Choose from: robust, classical"),
        ("kiviet:x=endogenous", "no option of kiviet"),
        ("hansen:fod", "has no options"),
        ("sys2:lags=4-2", "smaller lag first"),
        ("sys2:lags=0-", "from 1 or more"),
        ("sys2:fd:fod", "twice"),
        ("sys2:", "no option"),
        ("sys2:<b>=endogenous", "no option"),
        ("sys9:collapse", "no estimator 'sys9'"),
    ],
)
def test_a_bad_variant_is_told_what_is_valid(variant, message):
    for run in (estimate, lambda name: dpdcore.simulate(0.5, 9, 4, estimators=name)):
        with pytest.raises(SpecificationError, match=message):
            run(variant)


def test_every_offered_option_is_taken_and_has_a_label_of_its_own():
    names = [f"{name}:{word}" for name, entry in ESTIMATORS.items() for word in offered(entry)]
    assert len({lookup(name).label for name in names}) == len(names) > 300
    label = "Difference GMM, one-step (lags 2–3, orthogonal deviations)"
    assert lookup("dif1:lags=2-3:fod").label == label


@pytest.mark.parametrize("base", ["dif1", "dif2", "sys1", "sys2"])
def test_the_usual_variants_differ_in_colour_from_each_other_and_from_their_estimator(base):
    names = [
        base,
        *(f"{base}:{word}" for word in ("collapse", "lags=3-", "x=exogenous", "lags=2-3")),
    ]
    colours = [list(bytes.fromhex(lookup(name).colour[1:])) for name in names]
    assert min(np.linalg.norm(np.subtract(*pair)) for pair in combinations(colours, 2)) > 40


@pytest.mark.slow
def test_a_simulated_variant_sees_the_same_panels_and_keeps_its_text(capsys):
    def rows(words):
        design = "--alpha 0.5 --n 40 --t 5 --gamma 1 --x-feedback 0.3 --reps 20 --workers 1"
        assert main(f"simulate {design} --format json {words}".split()) == 0
        return json.loads(capsys.readouterr().out)

    plain, variant = rows("--estimators sys2 sys2:x=exogenous:transform=fod")
    (flagged,) = rows("--estimators sys2 --treat-x exogenous --transform fod")
    assert variant == flagged | {"estimator": "sys2:x=exogenous:transform=fod"}
    assert plain["bias"] != variant["bias"]
    assert plain["inconsistent"] is None and "treated as exogenous" in variant["inconsistent"]


@pytest.mark.slow
def test_advice_ranks_variants_and_marks_one_that_assumes_more_than_the_model():
    names = ["dif1", "dif1:collapse", "dif1:x=exogenous"]
    path = dpdcore.example("EmplUK").path
    advice = dpdcore.advise(path, **FIRMS, **WAGE, estimators=names, reps=20, workers=1)
    assert {score.estimator for score in advice.scores} == set(names)
    assert len({score.rmse for score in advice.scores}) == 3
    assert list(advice.inconsistent) == [names[2]]
