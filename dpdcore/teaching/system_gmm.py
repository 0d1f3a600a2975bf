"""Why system GMM's biases cancel, and when they stop (Hayakawa 2006)."""

from dpdcore.estimators.model import Options
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Control, Exercise, Facts, Guess, Lesson, Mistake, numbers
from dpdcore.teaching.readings import draws_at, ratio_of_means, reading
from dpdcore.theory.hayakawa import decompose
from dpdcore.theory.process import Ar1

ALPHA, T, FEW, MANY = 0.5, 6, 100, 500
SMALL, ASKED, LARGE = 0.5, 4.0, 10.0
RATIOS = (0.1, 0.25, SMALL, 1.0, 2.0, ASKED, LARGE)
STEADY, HALFWAY = 1.0, 0.5
ESTIMATORS = ("dif1", "lev1", "sys1")
# Only a block-diagonal weight, without a constant, makes the system an exact weighted mean.
OPTIONS = Options(h=2, constant=False)


def design(start: float, n: int, ratio: float) -> Process:
    kind = "stationary" if start == STEADY else "off-steady-state"
    return Process(ALPHA, n, T, ratio, start=kind, start_shift=start)


def plan(start: float, n: int, ratios: tuple[float, ...] = RATIOS) -> Study:
    return Study(tuple(design(start, n, ratio) for ratio in ratios), ESTIMATORS, OPTIONS, reps=500)


def _evidence() -> Together:
    single = (STEADY, MANY, (LARGE,)), (HALFWAY, FEW, (SMALL,)), (HALFWAY, MANY, (SMALL,))
    return Together((plan(STEADY, FEW), *(plan(*view) for view in single)))


def _facts(steady: StudyResult, many: StudyResult, off: StudyResult, both: StudyResult) -> Facts:
    ratios = {"small": SMALL, "asked": ASKED, "large": LARGE}
    dif, lev, sys = (draws_at(steady, name, ratio=ASKED).estimates[:, 0] for name in ESTIMATORS)
    weight = ratio_of_means(lev - sys, lev - dif)
    # This mistake divides by a small number, so the table's rounding matters.
    dif_size, lev_size, sys_size = (round(abs(e.mean() - ALPHA), 3) for e in (dif, lev, sys))
    return {
        **{"few": FEW, "many": MANY, **ratios},
        **{
            f"{name[:3]}_{size}": reading(steady, name, "bias", ratio=ratio)
            for name in ESTIMATORS
            for size, ratio in ratios.items()
        },
        "weight_small": decompose(Ar1(ALPHA, T, SMALL), FEW, h=2).gamma,
        "weight_large": decompose(Ar1(ALPHA, T, LARGE), FEW, h=2).gamma,
        "sys_many": reading(many, "sys1", "bias"),
        "sys_off": reading(off, "sys1", "bias"),
        "sys_off_many": reading(both, "sys1", "bias"),
        "dif_off": reading(off, "dif1", "bias"),
        "dif_off_many": reading(both, "dif1", "bias"),
        "answer": weight,
        "level_weight": 1 - weight.value,
        "sign_dropped": (lev_size - sys_size) / (lev_size - dif_size),
    }


LESSON = Lesson(
    name="system-gmm",
    title="When system GMM has a small bias, and when it does not",
    summary="Two opposite biases can cancel, but the variance ratio and the starting values "
    "matter.",
    setting=(
        "Difference GMM instruments changes with past levels. **Level GMM** does the reverse: "
        "it keeps η in the error and instruments the level with a past change. That assumes",
        (r"E[\,\Delta y_{i,t-1}\,(\eta_i + v_{it})\,] = 0",),
        "It holds if units start scattered around their own **steady state**, η / (1 − α), so "
        "that growth is unrelated to η. **System GMM** (Blundell and Bond 1998) uses both sets "
        "of instruments. In the one-step form used here, it is a weighted mean of the two:",
        (r"\hat\alpha_{\text{sys}} = w\,\hat\alpha_{\text{dif}} + (1-w)\,\hat\alpha_{\text{lev}}",),
        "The data choose w: the better first stage gets more weight. What we vary is the "
        "**variance ratio**, var(η) / var(v). It is large when the lasting differences between "
        "units are much larger than the shocks.",
    ),
    question=f"With α = {ALPHA}, {FEW} firms and {T} years, the variance ratio grows from {SMALL} "
    f"to {LARGE:g}. What happens to system GMM's bias?",
    guesses=(
        Guess(
            "It becomes clearly positive",
            "See which of the other two lines it follows.",
            right=True,
        ),
        Guess(
            "It becomes clearly negative",
            "One of its two parts does go that way. See which part it follows.",
        ),
        Guess(
            "Nothing: the instruments are valid at any ratio",
            "They are valid, but that only rules out a bias when N is very large. Follow the "
            "lines to the right.",
        ),
    ),
    task="Follow the three lines from left to right, and raise N. Then start the units halfway "
    "to their steady state, and try both values of N again.",
    controls=(
        Control(
            "start", "Units start", STEADY, {STEADY: "In steady state", HALFWAY: "Halfway to it"}
        ),
        numbers("n", "N, units", FEW, (FEW, MANY)),
    ),
    plan=plan,
    evidence=_evidence,
    facts=_facts,
    explanation={
        "Two biases cancel": {
            "opposite": "In steady state with {few} firms and a ratio of {small}, difference GMM "
            "has a bias of {dif_small:+.3f} and level GMM one of {lev_small:+.3f}.",
            "between": "Every system estimate lies between those two estimates, so its own bias "
            "is only {sys_small:+.3f}.",
        },
        "With a large variance ratio they do not cancel": {
            "level_grows": "At a ratio of {large:g}, η dominates the level equation's error and "
            "level GMM's bias is {lev_large:+.2f}.",
            "weight_falls": "Meanwhile the large-sample weight on difference GMM falls from "
            "{weight_small:.2f} to {weight_large:.2f}.",
            "system_follows": "System GMM is left with a bias of {sys_large:+.2f}, which shrinks "
            "to {sys_many:+.2f} with {many} firms.",
        },
        "A start away from the steady state is worse": {
            "invalid": "If firms start halfway to their steady state, those with a high η are "
            "still growing, so the level instruments are invalid.",
            "stays": "Even at a ratio of {small}, system GMM's bias is then {sys_off:+.2f} with "
            "{few} firms and still {sys_off_many:+.2f} with {many}.",
            "difference_recovers": "Difference GMM does not need the steady state, and its bias "
            "goes from {dif_off:+.2f} to {dif_off_many:+.2f}.",
        },
    },
    advice="Before using system GMM, ask whether your units are young or still catching up, and "
    "read the difference-in-Hansen test of the level equations.",
    exercise=Exercise(
        question=f"Take the steady-state start, N = {FEW} and a ratio of {ASKED:g}. Which weight "
        "w on difference GMM turns the biases of the two parts into that of system GMM?",
        asked="Weight w",
        digits=2,
        hint="Read the three biases from the table, and solve sys = w dif + (1 − w) lev for w.",
        working="The biases are {dif_asked:.3f} (difference), {lev_asked:.3f} (level) and "
        "{sys_asked:.3f} (system). So w = (lev − sys) / (lev − dif) = {answer:.3f}.",
        mistakes=(
            Mistake(
                "level_weight",
                "That is 1 − w, the weight on level GMM. The question asks for the weight on "
                "difference GMM.",
            ),
            Mistake(
                "sign_dropped",
                "You dropped the minus sign of difference GMM's bias. The two biases have "
                "opposite signs.",
            ),
        ),
    ),
    estimators=ESTIMATORS,
    terms=("Variance ratio", "Steady state", "Moment condition", "Difference-in-Hansen test"),
)
