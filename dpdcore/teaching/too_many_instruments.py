"""Too many instruments, and what they do to the Hansen test."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtri

from dpdcore.estimators.model import Options
from dpdcore.simulation.measures import UNDEFINED, Value, share
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Draws, Study, StudyResult
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Control, Exercise, Facts, Guess, Lesson, Mistake, numbers
from dpdcore.teaching.readings import difference, draws_at, percent, reading

ALPHA, N, FEWER, SIZE = 0.5, 100, 50, 0.05
SHORT, ASKED, LONG, LONGEST = 6, 8, 14, 16
PERIODS = (4, SHORT, ASKED, 10, 12, LONG, LONGEST)
ESTIMATOR = "dif2"
VALID, INVALID = "normal", "ma1"


def design(n: int, t: int, errors: str) -> Process:
    return Process(ALPHA, n, t, errors=errors)


def plan(collapse: bool, n: int, periods: tuple[int, ...] = PERIODS) -> Study:
    cells = tuple(design(n, t, errors) for t in periods for errors in (VALID, INVALID))
    return Study(cells, (ESTIMATOR,), Options(collapse=collapse), reps=200)


@dataclass(frozen=True)
class HansenTests:
    """One design's tests; NaN where the instruments are too many for the test to exist."""

    instruments: int
    rejected: Value = UNDEFINED
    median_j: float = np.nan
    critical: float = np.nan


def hansen_tests(draws: Draws) -> HansenTests:
    instruments = int(draws.extras["n_instruments"][0])
    exists = np.isfinite(draws.extras["hansen_j"])
    if not exists.any():
        return HansenTests(instruments)
    j, critical = draws.extras["hansen_j"][exists], chdtri(draws.extras["hansen_df"][exists], SIZE)
    return HansenTests(instruments, share(j > critical), float(np.median(j)), float(critical[0]))


def hansen_table(result: StudyResult) -> pd.DataFrame:
    rows = []
    for (process, _), draws in result.draws.items():
        tests, cell = (
            hansen_tests(draws),
            (process.n, process.t, process.settings["errors"] == VALID),
        )
        rows.append((*cell, tests.instruments, *tests.rejected, tests.median_j, tests.critical))
    values = ["instruments", "rejected", "rejected_mcse", "median_j", "critical"]
    return pd.DataFrame(rows, columns=["n", "t", "valid", *values])


def _evidence() -> Together:
    asked = (plan(collapse, FEWER, (ASKED,)) for collapse in (False, True))
    return Together((plan(False, N), plan(True, N, (ASKED, LONG)), *asked))


def _facts(full: StudyResult, collapsed: StudyResult, *asked: StudyResult) -> Facts:
    def tests(result: StudyResult, t: int, errors: str = INVALID) -> HansenTests:
        return hansen_tests(draws_at(result, ESTIMATOR, t=t, errors=errors))

    before, after = (tests(result, ASKED) for result in asked)
    rise_at_n = difference(tests(collapsed, ASKED).rejected, tests(full, ASKED).rejected)
    return {
        **{"n": N, "size": SIZE, "t_short": SHORT, "t_long": LONG, "t_longest": LONGEST},
        "short": tests(full, SHORT),
        "short_valid": tests(full, SHORT, VALID),
        "long": tests(full, LONG),
        "longest": tests(full, LONGEST),
        "bias_long": reading(full, ESTIMATOR, "bias", t=LONG, errors=INVALID),
        "collapsed": tests(collapsed, LONG),
        "collapsed_valid": tests(collapsed, LONG, VALID),
        "before": before,
        "after": after,
        "answer": percent(difference(after.rejected, before.rejected)),
        "rate_before": percent(before.rejected),
        "rate_after": percent(after.rejected),
        "rise_at_n": percent(rise_at_n),
    }


LESSON = Lesson(
    name="too-many-instruments",
    title="Too many instruments",
    summary="In a longer panel the Hansen test loses its power. Collapsing the instruments helps.",
    setting=(
        "Difference GMM takes one instrument for each period and each earlier lag. "
        "**Collapsing** keeps one for each lag only. Their number L is",
        (r"L_{\text{all}} = \tfrac12 (T-1)(T-2)", r"L_{\text{collapsed}} = T-2"),
        "One would be enough to estimate α, so the others can be checked. Let $g_i$ hold unit i's "
        "products of instrument and residual, and let g be their sum. If all instruments are "
        "valid, g should be near zero. **Hansen's J** measures the distance:",
        (r"J = g'\Big(\sum_i g_i\,g_i'\Big)^{-1} g \;\approx\; \chi^2_{L-1}",),
        "We try the test on two kinds of panel. In one the instruments are valid. In the other, "
        "part of each shock stays for one more period (MA(1) errors), which makes the second lag "
        "of y an invalid instrument. A good test rejects these panels.",
    ),
    question=f"The instruments are invalid and there are {N} firms. You extend the panel from "
    f"{SHORT} years to {LONG}. How often does the test now reject?",
    guesses=(
        Guess(
            "Nearly always: there is more evidence",
            "There is more evidence, but count the instruments too. Follow the line for invalid "
            "instruments to the right.",
        ),
        Guess(
            "About half the time",
            "The test does lose power. Follow the line for invalid instruments to see how much.",
        ),
        Guess("Almost never", "The second figure shows why.", right=True),
    ),
    task="Follow the line for invalid instruments as T grows. Then collapse the instruments.",
    controls=(
        Control("collapse", "Instruments", False, {False: "All", True: "Collapsed"}),
        numbers("n", "N, units", N, (FEWER, N)),
    ),
    plan=plan,
    evidence=_evidence,
    facts=_facts,
    explanation={
        "With few instruments the test works": {
            "works": "With {n} firms, {t_short} periods and {short.instruments} instruments, a "
            "{size:.0%} test rejects {short_valid.rejected.value:.0%} of the valid panels and "
            "{short.rejected.value:.0%} of the invalid ones.",
        },
        "With many instruments it has no power": {
            "blind": "With {t_long} periods there are {long.instruments} instruments, and it "
            "rejects {long.rejected.value:.0%} of the invalid panels, although their estimates "
            "have a bias of {bias_long:+.2f}.",
            "ceiling": "The cause is that J can never exceed N, while the critical value grows "
            "with the instruments and has reached {long.critical:.0f}.",
            "undefined": "With {t_longest} periods the {longest.instruments} instruments "
            "outnumber the firms, and there is no test at all.",
        },
        "Collapsing restores its power": {
            "restored": "The same {t_long} periods then give {collapsed.instruments} instruments, "
            "and the test rejects {collapsed_valid.rejected.value:.0%} of the valid panels and "
            "{collapsed.rejected.value:.0%} of the invalid ones.",
        },
    },
    advice="Report the number of instruments next to N. Before you trust a large p-value, repeat "
    "the test with fewer instruments.",
    exercise=Exercise(
        question=f"A study has {FEWER} countries, {ASKED} periods and invalid instruments. By how "
        "many percentage points does collapsing raise the probability that the test rejects?",
        asked="Rise, in percentage points",
        digits=0,
        hint=f"Set N to {FEWER}, and read the rate for invalid instruments at T = {ASKED} with "
        "each set of instruments.",
        working="With all {before.instruments} instruments the test rejects "
        "{before.rejected.value:.1%} of the time. With {after.instruments} collapsed ones it "
        "rejects {after.rejected.value:.1%} of the time. The rise is {answer:.1f} points.",
        mistakes=(
            Mistake(
                "rate_before",
                "That is the rejection rate with all instruments. Subtract it from the rate "
                "with collapsed instruments.",
            ),
            Mistake(
                "rate_after",
                "That is the rejection rate with collapsed instruments. Subtract the rate with "
                "all instruments from it.",
            ),
            Mistake(
                "rise_at_n",
                f"That is the rise with {N} units. Set N to {FEWER}.",
            ),
        ),
    ),
    estimators=(ESTIMATOR,),
    terms=("Hansen test", "Too many instruments", "Collapsing", "Serial correlation", "p-value"),
)
