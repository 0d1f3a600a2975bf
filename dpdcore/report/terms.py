"""Every name that the dashboard uses, explained."""

import re
import unicodedata
from dataclasses import dataclass

from dpdcore.bootstrap.settings import METHODS, SCHEMES
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.simulation.measures import EVERY_MEASURE

_MODEL = {
    "Panel": "Data on the same units, such as firms or countries, over several periods. It is "
    "balanced if every unit is observed in every period.",
    "Dynamic panel model": "A regression of y on its own past, perhaps on other regressors, and "
    "on a fixed effect for each unit.",
    "α (alpha), persistence": "The share of last period's y that carries over to this one.",
    "β (beta)": "The coefficient of a regressor: its effect on y in the same period.",
    "γ (gamma)": "The coefficient of the simulated regressor x. On the Theory page it is instead "
    "Hayakawa's weight of difference GMM in system GMM.",
    "θ (theta)": "How strongly the simulated regressor x responds to this period's shock. Any "
    "value other than zero makes x endogenous.",
    "ρ (rho)": "The persistence of the simulated regressor x: the share of last period's x that "
    "carries over to this one.",
    "λ (lambda)": "A time effect. In a model with a common factor, it is instead how strongly a "
    "unit responds to that factor.",
    "ω (omega)": "In first-differenced maximum likelihood, the variance of a unit's first change "
    "divided by the variance of the shocks. It is estimated together with α.",
    "N and T": "The number of units, and the number of periods in which a unit is observed. The "
    "first period supplies a lag only, so a regression has T − 1 observations for each unit.",
    "Unit effect, η (eta)": "Whatever is constant for a unit and unobserved; also called a fixed "
    "effect. It is correlated with every lag of y, which is why least squares is biased.",
    "Time effect": "A shock that hits all units in one period, removed by a dummy for each period.",
    "Variance ratio": "var(η) / var(v): the variance of the fixed effects divided by the variance "
    "of the shocks. A large ratio weakens the instruments and biases level and system GMM "
    "upwards.",
    "Steady state": "The long-run mean that a unit returns to, η / (1 − α). Level and system GMM "
    "assume that a unit's initial deviation from this mean is uncorrelated with η.",
    "Burn-in": "Periods that are simulated and then discarded, so that the initial values matter "
    "less.",
    "Unit root": "α = 1. Shocks never fade, there is no steady state, and past levels say little "
    "or nothing about later changes.",
    "Exogenous regressor": "A regressor that is uncorrelated with past, present and future "
    "shocks. Also called strictly exogenous.",
    "Predetermined regressor": "A regressor that may be correlated with past shocks, but not with "
    "this period's shock or later ones.",
    "Endogenous regressor": "A regressor that may be correlated with this period's shock, so that "
    "only its earlier values can serve as instruments.",
    "Serial correlation": "Correlation between a unit's shocks in different periods, also called "
    "autocorrelation. With MA(1) errors it lasts one period, and the second lag of y is no longer "
    "a valid instrument.",
    "Measurement error": "Noise in the recorded y. It enters both the lagged y and the error, so "
    "the second lag of y is no longer a valid instrument, and the estimate of α is biased towards "
    "zero.",
    "Unequal slopes": "Each unit has its own α. An estimator that fits one α to all does not "
    "converge to their mean.",
    "Common factor": "A shock that hits all units in one period, but with a different strength in "
    "each unit. Time effects remove only its average.",
    "Heteroskedasticity": "Shocks whose variance differs between units or periods.",
    "Long-run effect": "β / (1 − α): the full effect on y of a permanent rise of 1 in a regressor.",
    "Elasticity": "The percentage change in y when a regressor rises by one per cent. If both are "
    "in logs, the coefficient is the short-run elasticity and the long-run effect is the long-run "
    "elasticity.",
    "Half-life": "The number of periods that a shock takes to fade by half: log 0.5 / log α.",
}
_ESTIMATION = {
    "Consistent": "An estimator is consistent if it converges to the true value as the sample "
    "grows. Here that means as N grows with T fixed.",
    "Nickell bias": "The within estimator's downward bias. Subtracting each unit's mean makes the "
    "lag of y correlated with the error, because the means contain the shocks of all periods. The "
    "bias shrinks as T grows, but not as N grows.",
    "First differences": "Each value minus the value of the period before. This removes the unit "
    "effect.",
    "Forward orthogonal deviations": "Each value minus the mean of the unit's later values, "
    "rescaled. They remove the unit effect, keep the shocks uncorrelated and lose fewer rows at "
    "gaps.",
    "Instrument": "A variable that is correlated with a regressor but not with the error. Here, "
    "lagged levels of y are instruments for its differences, and lagged differences are "
    "instruments for its level.",
    "Weak instruments": "Instruments that are only weakly correlated with the regressor. "
    "Estimates are then imprecise and biased, and t tests are unreliable.",
    "Likelihood-ratio interval": "All the values that fit the data nearly as well as the estimate "
    "does. It need not be symmetric, and it does not use a standard error.",
    "Conditional likelihood-ratio test": "A test for GMM whose critical value grows as the "
    "instruments get weaker. Its confidence interval is wide, or unbounded, when the data say "
    "little.",
    "Too many instruments": "The number of instruments grows with the square of T. As it "
    "approaches N, GMM is biased towards least squares and the Hansen test loses its power.",
    "Collapsing": "Using one instrument per lag instead of one per lag and period.",
    "Moment condition": "The assumption that the product of an instrument and the error has an "
    "expected value of zero.",
    "GMM": "The generalised method of moments: it picks the coefficients that bring the sample's "
    "moment conditions nearest to zero, as judged by a weight matrix.",
    "One-step and two-step": "One-step GMM takes its weight matrix from an assumed error "
    "structure, set by h. Each further step estimates the weights from the last step's "
    "residuals.",
    "Robust standard error": "A standard error that allows for heteroskedasticity and for any "
    "correlation within a unit; also called clustered. It needs many units.",
    "Windmeijer correction": "Enlarges two-step standard errors to allow for the weights having "
    "been estimated. Without it they are much too small.",
    "Doubly corrected errors": "Robust standard errors that also allow for the sample moments not "
    "all being zero at the estimate. They stay valid even if the instruments are slightly "
    "invalid.",
    "Nonlinear moments": "Ahn and Schmidt's moment conditions: a unit's last error is "
    "uncorrelated with the changes in its earlier errors. They need no assumption about the "
    "initial conditions.",
    "Common correlated effects (CCE)": "The cross-sectional means of y and the regressors are "
    "added to each unit's regression, as proxies for unobserved common shocks.",
    "Jackknife": "A bias correction that also fits the model to each half of the periods. A half "
    "has about twice the bias of the whole panel, so the difference between the estimates "
    "measures the bias.",
    "Kantorovich bound": "An upper bound on the variance of one-step GMM divided by the variance "
    "with the optimal weight matrix for the same instruments.",
    "Profile likelihood": "The highest likelihood that can be reached at each value of α.",
}
_TESTS = {
    "t statistic": "An estimate's distance from the value under test, in standard errors. The "
    "usual test assumes that it has a standard normal distribution when that value is true.",
    "p-value": "How often a result this extreme would arise if the null hypothesis were true.",
    "Nominal size": "The significance level: how often a test should reject a true null "
    "hypothesis. It is 5% at a 95% confidence level.",
    "Size-adjusted power": "Power with critical values simulated under the null, so that a test "
    "gains no advantage from rejecting a true null too often. These critical values are available "
    "only in a simulation.",
    "Quantile plot": "Sorted statistics against the values that a standard normal sample would "
    "have. Normal statistics lie on the diagonal.",
    "Hansen test": "The test of overidentifying restrictions, or J test. Its null hypothesis is "
    "that all instruments are valid. A small p-value rejects that; a p-value near 1 often means "
    "that there are too many instruments.",
    "Sargan test": "The Hansen test's one-step counterpart, which needs equal error variances.",
    "Difference-in-Hansen test": "Tests one group of instruments, taking the rest as valid.",
    "AR(1) and AR(2) tests": "Arellano and Bond's tests for correlation in differenced residuals. "
    "First-order correlation is expected. Second-order correlation makes the second lag of y an "
    "invalid instrument.",
    "Under-identification test": "Kleibergen and Paap's test. Its null hypothesis is that the "
    "instruments do not identify every coefficient, so a small p-value is the result that you "
    "want.",
    "Andrews-Lu criteria": "Hansen's J minus a bonus for each overidentifying restriction. Among "
    "specifications on the same observations, the one with the smallest value is preferred.",
    "CD test": "Pesaran's test for cross-sectional dependence: whether the residuals of different "
    "units are correlated.",
    "Unit-root tests": "Levin-Lin-Chu, Im-Pesaran-Shin, Fisher, CIPS and Harris-Tzavalis test the "
    "null hypothesis that every unit has a unit root. Only CIPS allows for common shocks, and "
    "only Harris-Tzavalis is made for few periods.",
    "Wald test": "Tests that several coefficients are all zero.",
    "Confidence interval": "The values that the data do not reject. A 95% interval should contain "
    "the true value in 95% of samples.",
    "Bootstrap": "A way to estimate the sampling distribution of an estimator, by drawing many "
    "new samples from the observed one.",
    "Grid bootstrap": "A bootstrap at each α on a grid. The confidence interval contains every α "
    "that is not rejected by the critical values simulated at that α.",
    "Median-unbiased estimate": "An estimate that is too high exactly as often as it is too low.",
    "Zip plot": "A plot of simulated confidence intervals, sorted by how strongly they reject the "
    "true value. The intervals that miss it appear at one end.",
}
_SIMULATION = {
    "Monte Carlo study": "Simulating many panels with known coefficients, to see how the "
    "estimates behave.",
    "World": "A named data-generating process: the textbook model, or one in which an assumption "
    "fails. Its parameters, called dials, set how badly the assumption fails.",
    "Variant": "An estimator with options of its own, such as sys2:collapse, so that you can "
    "compare two versions of one estimator on the same panels.",
    "Design": "One choice of α, N, T, variance ratio and the rest of the process.",
    "Replication": "One simulated panel and its estimates. All estimators see the same panels.",
    "Failed replication": "A replication in which an estimator gave no estimate. It is counted, "
    "with its reason, and the measures use only the other replications.",
    "Sampling distribution": "How an estimate varies from one sample to the next.",
    "Monte Carlo error": "The standard error of a simulation result, shown after ±. With four "
    "times as many replications it is half as large.",
    "Too close to call": "The difference between the two best estimators is less than twice its "
    "Monte Carlo standard error.",
    "Shared draws": "Every design is simulated from the same random shocks, so that a change in a "
    "figure comes from the design and not from chance. Also called common random numbers.",
    "Seed": "The number that fixes all random draws: the same seed gives the same results.",
}


@dataclass(frozen=True)
class Term:
    """detail: an estimator's id, family and source, or the id of a method."""

    group: str
    name: str
    explanation: str
    detail: str = ""


def _all_terms() -> list[Term]:
    written = {
        "The model": _MODEL,
        "Estimation": _ESTIMATION,
        "Tests and intervals": _TESTS,
        "Simulation": _SIMULATION,
    }
    chosen = {"Interval methods": METHODS, "Bootstrap schemes": SCHEMES}
    return [
        *(Term(group, *item) for group, terms in written.items() for item in terms.items()),
        *(Term("Measures", item.label, item.explanation) for item in EVERY_MEASURE.values()),
        *(
            Term("Estimators", e.label, e.explanation, f"{e.id}; {e.family}; {e.reference}")
            for e in ESTIMATORS.values()
        ),
        *(
            Term(group, choice.label, choice.explanation, name)
            for group, choices in chosen.items()
            for name, choice in choices.items()
        ),
    ]


TERMS = tuple(_all_terms())


# Each pattern is replaced in both the query and the entries, so that spellings meet.
_SPELLINGS = {
    r"['’]s\b": "",
    r"[-‐‑–—−,;:?&]": " ",
    r"(?<=[iy])z(?=[aei])": "s",
    "scedast": "skedast",
}
# Without its ending, "endogeneity" finds "endogenous". At least four letters are left.
_ENDING = re.compile(r"(?<=\w{4})(eity|ity|ities|ous|ation|ency|ence|ent|ing|ed|s)$")


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    for pattern, replacement in _SPELLINGS.items():
        plain = re.sub(pattern, replacement, plain)
    return plain


def _holds(text: str, words: list[str]) -> bool:
    plain = _plain(text)
    return all(word in plain for word in words)


def search(query: str) -> list[Term]:
    """The terms that hold every word of the query, in any spelling and with any ending.

    Matches in the name come first, then those in the detail. Ties keep the glossary's order, in
    which a concept comes before the estimators that are named after it.
    """
    words = _plain(query).split()
    stems = [_ENDING.sub("", word) for word in words]

    def rank(term: Term) -> int:
        places = (_holds(term.name, words), _holds(term.name, stems), _holds(term.detail, stems))
        return (*places, True).index(True)

    found = (
        term for term in TERMS if _holds(f"{term.name} {term.detail} {term.explanation}", stems)
    )
    return sorted(found, key=rank)
