"""Each specification test with its null and a one-sentence reading."""

from collections.abc import Iterable
from string import digits

import pandas as pd

from dpdcore.analysis.guidance.verdict import doubted_regressors
from dpdcore.inference.assumptions import DeclaredTests
from dpdcore.inference.diagnostics import Diagnostic
from dpdcore.inference.estimate import Estimate
from dpdcore.report.panel.estimates import p_text

_SIZE = 0.05
# A Hansen p-value above this, with instruments near the number of units, is a sign of overfitting.
_TOO_GOOD = 0.25
# The reading when the null is rejected, and when it is not.
_READINGS = {
    "sargan": (
        "Rejected: an instrument is invalid or the errors are heteroskedastic. If "
        "heteroskedasticity is likely, use Hansen's test instead.",
        "Not rejected: no sign of an invalid instrument, provided that the error variance is "
        "constant.",
    ),
    "hansen": (
        "Rejected: some instruments are not valid. Try starting the instruments at a deeper lag, "
        "adding time effects or treating regressors as endogenous.",
        "Not rejected: no sign that an instrument is invalid.",
    ),
    "difference-hansen:levels": (
        "Rejected: units do not seem to start near their steady state, so prefer difference GMM.",
        "Not rejected: no evidence against the level equations that system GMM adds.",
    ),
    "difference-hansen": (
        "Rejected: this group of instruments seems invalid, if the others are valid.",
        "Not rejected: no evidence against this group of instruments, if the others are valid.",
    ),
    "ar1": (
        "Rejected, as expected: differencing itself makes consecutive errors correlated.",
        "Not rejected, although differencing should cause this correlation. The errors may be "
        "very persistent, or there may be too few units to detect it.",
    ),
    "ar2": (
        "Rejected: the errors are serially correlated, so lag 2 of y is not a valid instrument. "
        "Start the instruments at lag 3, or add a lag of y to the model.",
        "Not rejected: no sign of serial correlation that would make the lagged instruments "
        "invalid.",
    ),
    "ar": (
        "Rejected: the errors are correlated over several periods, so only lags deeper than this "
        "one can be valid instruments.",
        "Not rejected: no sign of correlation at this lag.",
    ),
    "serial": (
        "Rejected: the errors are serially correlated, which this estimator cannot allow for; add "
        "a lag of y, or use GMM with deeper instruments.",
        "Not rejected: no sign of serial correlation.",
    ),
    "underid": (
        "Rejected, as it should be: the instruments identify every coefficient. They may still be "
        "weak.",
        "Not rejected: the instruments may not identify every coefficient. Use confidence sets "
        "that are robust to weak instruments instead of the standard errors.",
    ),
    "cd": (
        "Rejected: the errors are correlated across units. CCE estimators allow for that. Like "
        "time effects, they make this statistic negative, so only a positive value is evidence "
        "against them.",
        "Not rejected: no sign that the errors are correlated across units.",
    ),
    "variances": (
        "Rejected: the error variance changes over time, so use the heteroskedastic variant.",
        "Not rejected: no sign that the error variance changes over time.",
    ),
    "exogeneity": (
        "Rejected: declare this regressor endogenous, or add another lag of it to the model.",
        "Not rejected: no evidence against what you declared for this regressor. The test can "
        "miss a weak response to y.",
    ),
    "effects": (
        "Rejected: system GMM must not use this regressor as an instrument in the level equations.",
        "Not rejected: no sign that this regressor is correlated with the unit effects.",
    ),
    "wald": (
        "Rejected: the lags and regressors together help to explain y.",
        "Not rejected: the data do not show that any lag or regressor matters.",
    ),
    "wald-time": (
        "Rejected: there are shocks common to all units, so keep the time effects.",
        "Not rejected: the data do not show a need for time effects.",
    ),
}


def reason_text(test: Diagnostic) -> str:
    """Why there is no p-value, with the number that another program prints all the same."""
    if test.statistic and test.reason:
        return (
            f"{test.reason} The program that this fit follows uses a generalised inverse, which "
            f"gives {test.statistic:.2f}."
        )
    return test.reason or ""


def reading_of(test: Diagnostic, estimate: Estimate | None) -> str:
    if test.p_value is None:
        return f"Not available. {reason_text(test)}"
    crowded = estimate and (estimate.fit.n_instruments or 0) > 0.75 * estimate.fit.n_units
    if test.id == "hansen" and crowded and test.p_value > _TOO_GOOD:
        return "Not rejected, but with nearly as many instruments as units the test seldom rejects."
    rejected, kept = _READINGS.get(test.id) or _READINGS[test.id.partition(":")[0].rstrip(digits)]
    return rejected if test.p_value < _SIZE else kept


def statistic_text(test: Diagnostic) -> str:
    if test.p_value is None:
        return ""
    name = f"F({test.df}, {test.df2})" if test.df2 else f"χ²({test.df})"
    return f"{'z' if test.df is None else name} = {test.statistic:.2f}"


def tests_table(tests: Iterable[Diagnostic], estimate: Estimate | None = None) -> pd.DataFrame:
    rows = [
        (t.label, t.null, statistic_text(t), p_text(t.p_value), reading_of(t, estimate))
        for t in tests
    ]
    return pd.DataFrame(rows, columns=["Test", "Null", "Statistic", "p", "Conclusion at 5%"])


def declared_table(declared: DeclaredTests) -> pd.DataFrame:
    """As in the verdict, the regressors' tests share the 5% chance of a false alarm."""
    table = tests_table(tests := declared.all)
    for family in (declared.exogeneity, declared.unrelated):
        made = {name: test for name, test in family.items() if test.p_value is not None}
        doubted = doubted_regressors(family)
        for name, test in made.items():
            if (test.p_value or 0) < _SIZE and name not in doubted:
                table.loc[tests.index(test), table.columns[-1]] = (
                    f"Not rejected: {len(made)} regressors are tested, so each test needs "
                    f"p < {_SIZE / len(made):.2g} (Bonferroni correction)."
                )
    return table


def diagnostics_table(estimate: Estimate) -> pd.DataFrame:
    return tests_table(estimate.tests.values(), estimate)
