import numpy as np

from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.report.study.assumptions import inconsistent_estimators
from dpdcore.report.study.distributions import headline, ridges
from dpdcore.report.terms import TERMS, search
from dpdcore.simulation.measures import SamplingDistribution
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult

NOISE = np.random.default_rng(0).normal(0, 0.05, 1000)


def sample(errors):
    return SamplingDistribution(0.5 + errors, np.ones(len(errors)), 0.5)


def test_the_headline_names_the_closest_and_the_most_biased():
    text = headline({"within": sample(NOISE - 0.2), "kiviet": sample(NOISE)}, "alpha")
    assert text.startswith("Kiviet comes closest") and "not clearly closer" not in text
    assert "Kiviet is the least biased and Within (fixed effects) the most" in text
    assert f"typically {0.2 - np.median(NOISE):.3f} too low" in text
    assert "not clearly closer" in headline(
        {"lsdvc": sample(NOISE * 1.01), "kiviet": sample(NOISE)}, "alpha"
    )


def test_the_headline_never_calls_an_inconsistent_estimator_the_closest():
    samples = {"pooled": sample(NOISE - 0.02), "sys2": sample(3 * NOISE)}
    text = headline(samples, "gamma", {"pooled"})
    assert "but it is inconsistent here; System GMM, two-step is the best alternative" in text
    assert "closest" not in text
    assert "all these estimators are inconsistent" in headline(samples, "gamma", set(samples))


def test_pooled_ols_is_inconsistent_wherever_there_are_unit_effects():
    def found(ratio):
        study = Study((Process(0.5, 20, 4, ratio),), ("pooled", "dif1"))
        return inconsistent_estimators(StudyResult(study, {}, {}))

    assert found(1) == {"pooled"} and not found(0)


def test_the_window_holds_the_theory_but_not_a_wild_tail():
    figure = ridges({"within": sample(np.r_[NOISE, [1e6] * 9])}, "alpha", {"within": -0.6})
    low, high = figure.layout.xaxis.range
    assert low < -0.1 and 0.6 < high < 1


def test_the_glossary_finds_every_estimator_and_puts_names_first():
    for name, entry in ESTIMATORS.items():
        assert entry.label in [term.name for term in search(name)]
    assert search("MONTE carlo error")[0].name == "Monte Carlo error"
    assert search("") == list(TERMS) and not search("(.*")


def test_a_label_breaks_only_between_words():
    labels = ridges(dict.fromkeys(ESTIMATORS, sample(NOISE)), "alpha").layout.yaxis.ticktext
    assert [text.replace("<br>", " ") for text in labels] == [e.label for e in ESTIMATORS.values()]
    assert "First-differenced<br>ML" in labels
