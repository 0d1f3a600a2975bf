"""R scripts: several calls of pgmm among harmless lines, and no change to their data."""

import pytest

import dpdcore
from tests.analysis.scripts.support import coefficients
from tests.reference import table

FIRMS = table("EmplUK.csv")
FORMULA = "n ~ lag(n, 1) + w | lag(n, 2:99)"
CALL = f'pgmm({FORMULA}, data = d, effect = "individual")'


def test_each_call_is_a_titled_column_with_its_own_errors():
    found = dpdcore.run_script(
        FIRMS,
        f"""library(plm); raw <- read.csv("firms.csv", sep = ",")
        keys <- c("firm", "year")
        d <- pdata.frame(raw, index = keys)
        small <- subset(raw, emp < 1)  # for a figure
        fe <- plm(n ~ lag(n), data = d)
        one <- {CALL}
        f <- n ~ lag(n, 1:2) + w |
             lag(n, 2:4)
        two <- d |> pgmm(formula = f, model = "twosteps")
        two %>% summary(robust = FALSE)
        pgmm(f, small)
        update(one, . ~ . + k)
        stargazer(one, two)""",
    )
    assert list(found.verdicts().title) == ["fe", "one", "two", "Line 11", "Line 12"]
    assert list(found) == [2, 3] and "sets 'small'" in found.verdicts().why[3]
    assert dict(found[2]["dif1"].coefficients) == coefficients(CALL, FIRMS)
    assert [found[n].specification.options.errors for n in found] == ["robust", "classical"]


# What plm 2.6-7 gives for α.
@pytest.mark.parametrize(
    ("text", "alpha"),
    [
        (CALL.replace("data = d", "data = d, subset = year > 1980, fsm = 'G'"), 0.801),
        (CALL.replace("+ w", "+ w + I(k * (!sector == 7))"), 0.442),
        ("k <- 2\n" + CALL.replace("+ w", "+ w + I(k * w)"), 0.607),
        (CALL.replace("data = d", 'data = d, index = "firm"'), 0.774),
    ],
)
def test_a_call_means_what_it_means_in_r(text, alpha):
    assert coefficients(text, FIRMS)["L1.n"] == pytest.approx(alpha, abs=5e-4)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f"d |> subset(year >= 1979) |> pgmm(formula = {FORMULA})", "changes the data is not run"),
        (
            f"d %>% filter(year >= 1979) %>% pgmm({FORMULA}, data = .)",
            "changes the data is not run",
        ),
        (f"d %<>% filter(year >= 1979)\n{CALL}", "Line 1.*sets 'd'"),
        (f"e <- d[d$year > 1978, ]\nd <- pdata.frame(e)\n{CALL}", "sets 'e'"),
        (f"names(d)[3] <- 'w'\n{CALL}", "sets 'd'"),
        (f"d <- read.csv('a.csv', nrows = 500)\n{CALL}", "nrows"),
        (f"d <- data.frame(d, w = 1)\n{CALL}", "sets 'd'"),
        (f"setDT(d)\n{CALL}", "setDT"),
        (f"d[, w := 1]\n{CALL}", "Line 1"),
        (f"clean(d)\n{CALL}", "Line 1"),
        (f"for (i in 1:2) {CALL}", "Line 1"),
        (f"with(subset(d, w > 3), pgmm({FORMULA}))", "inside 'with'"),
        (f"f <- {FORMULA}\n + lag(w, 2:99)\npgmm(f, d)", "Line 2"),
        (CALL.replace("pgmm", "PGMM"), "Write pgmm"),
        (CALL.replace("data = d", "data = d, fsm = 'I'"), "fsm"),
    ],
)
def test_a_change_to_the_data_is_refused(text, named):
    with pytest.raises(dpdcore.DpdError, match=named):
        coefficients(text, FIRMS)


def test_a_long_formula_is_read_and_unequal_first_lags_get_a_note():
    text = CALL.replace("+ w", "+ w" * 200).replace("2:99)", "3:99) + lag(w, 2:99)")
    found = dpdcore.estimate(FIRMS, command=text)
    assert found["dif1"].coefficients["L1.n"] == pytest.approx(0.7320, abs=5e-5)
    assert "start at different lags" in " ".join(found.warnings)
