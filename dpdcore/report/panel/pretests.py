"""The tests that come before estimating, in words and as a table."""

import pandas as pd

from dpdcore.analysis.guidance.diagnosis import Diagnosis, Pretest
from dpdcore.report.formats import number, p_or_bound, to_text, wrapped
from dpdcore.wording import counted, in_prose

LABELS = {
    "cd": "Pesaran CD",
    "llc": "Levin-Lin-Chu",
    "ips": "Im-Pesaran-Shin",
    "fisher": "Fisher",
    "cips": "CIPS",
    "harris-tzavalis": "Harris-Tzavalis",
}


def _p(one: Pretest) -> str:
    if one.p is None:
        return ""
    return f"{one.p_bound} {one.p:.2f}" if one.p_bound else p_or_bound(one.p)


def _dissent(found: Diagnosis, best: Pretest) -> str:
    others = [
        LABELS[one.test]
        for one in found.pretests[1:]
        if one.variable == best.variable and one.rejects not in (None, best.rejects)
    ]
    return (
        f" The evidence is mixed: {in_prose(others)} reached the opposite conclusion."
        if others
        else ""
    )


def conclusions(found: Diagnosis) -> list[str]:
    """A sentence for the common shocks, and one for each variable from the test that suits best."""
    common = found.pretests[0]
    lines = (
        [f"{common.meaning[:-1]} (CD = {number(common.statistic, 1)})."] if common.statistic else []
    )
    for name in found.variables:
        if best := found.best_test(name):
            evidence = f"{LABELS[best.test]}, simulated p = {best.simulated_p:.3f}"
            lines.append(f"{best.meaning[:-1]} ({evidence}).{_dissent(found, best)}")
        else:
            lines.append(f"{name} has too few periods for a unit-root test.")
    return lines


def _reading(one: Pretest) -> str:
    if one.rejects is None:
        return "not available"
    if one.test == "cd":
        return "dependent" if one.rejects else "independence not rejected"
    return "unit root rejected" if one.rejects else "unit root not rejected"


def pretest_table(found: Diagnosis, variable: str | None = None) -> pd.DataFrame:
    """Of every variable, or of one; CD comes first."""
    rows = [
        (
            *(one.variable, LABELS[one.test]),
            "" if one.statistic is None else number(one.statistic, 2),
            *(_p(one), "" if one.simulated_p is None else f"{one.simulated_p:.3f}"),
            *("yes" if one.suits else "no", _reading(one), one.caveat),
        )
        for one in found.pretests
        if one.test == "cd" or variable in (None, one.variable)
    ]
    titles = [
        "Of",
        "Test",
        "Statistic",
        "p",
        "Simulated p",
        "p is reliable for this N and T",
        "At 5%",
        "Remark",
    ]
    return pd.DataFrame(rows, columns=titles)


def pretest_records(found: Diagnosis) -> pd.DataFrame:
    return pd.DataFrame(map(vars, found.pretests)).astype({"n_units": "Int64"})


def method_note(found: Diagnosis) -> str:
    settings = found.settings
    terms = "an intercept and a trend" if settings.trend else "an intercept"
    return (
        "The null hypothesis of the unit-root tests is that every unit has a unit root. The test "
        f"regression of each unit has {terms} and "
        f"{counted(settings.lags, 'lagged change')}"
        f"{', and period means are removed' * settings.demean}. "
        "The simulated p-value compares the statistic with its distribution in random walks that "
        "have your units, periods and gaps. The conclusions use the simulated p-value."
    )


def diagnosis_text(found: Diagnosis) -> str:
    """The remarks stand once each, under the table."""
    table = pretest_table(found)
    remarks = dict.fromkeys(f"{row.Test}: {row.Remark}" for row in table.itertuples() if row.Remark)
    above, below = (
        "\n".join(map(wrapped, lines))
        for lines in (conclusions(found), [*remarks, method_note(found)])
    )
    return "\n\n".join([above, to_text(table.drop(columns="Remark")), below])
