"""The tables of docs/advice.md: `python -m benchmarks.advice [--panels 200] [--twins 100]`.

Each simulated panel gets its own advice, for α and for γ, and the advised estimate is kept. Its
RMSE is set against that of the best single estimator on the same panels, chosen with hindsight, and
so are those of four fixed rules. `--high-alpha` runs the known exceptions instead.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.advice_designs import DESIGNS, HIGH_ALPHA
from dpdcore.analysis.advice.field import DEFAULT_ESTIMATORS, VARIANTS, WHERE_X_RESPONDS, model_for
from dpdcore.analysis.advice.plan import AdvicePlan
from dpdcore.analysis.advice.ranking import squared_errors
from dpdcore.analysis.target import Target
from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.fitting import fit, refusal
from dpdcore.estimators.model import Options
from dpdcore.simulation.drawing import draw_panels
from dpdcore.simulation.process import Process
from dpdcore.tasks import random_stream, run_inline

RULES = ("sys2", "sys2:collapse", "dif1", "lsdvc")
TARGETS = {"alpha": "α", "x": "γ"}


@dataclass(frozen=True)
class Trial:
    """squares: each panel's squared error, of "advised" and of every single estimator."""

    squares: dict[str, Floats]
    picks: Counter[str]

    @property
    def best(self) -> str:
        return min(list(self.squares)[1:], key=lambda name: self.squares[name].mean())

    def ratio(self, name: str) -> tuple[float, float]:
        """The log of its RMSE over the best's, and the Monte Carlo error of that."""
        ours, best = self.squares[name], self.squares[self.best]
        error = (ours / ours.mean() - best / best.mean()).std() / 2 / np.sqrt(len(ours))
        return float(np.log(ours.mean() / best.mean()) / 2), float(error)


def _single_squares(process: Process, panels: Panel, word: str, truth: float) -> dict[str, Floats]:
    """Also of those that the advice would not rank, since hindsight may prefer them."""
    errors = {}
    for name in (*DEFAULT_ESTIMATORS, *VARIANTS, *WHERE_X_RESPONDS * (not process.model.exogenous)):
        model = model_for(name, process.model)
        if not refusal(name, model, process.t, not process.missing):
            errors[name] = Target.of(model, word).read(fit(name, panels, model, Options()))[0]
    return dict(zip(errors, squared_errors(np.array(list(errors.values())) - truth), strict=True))


def trials(args: argparse.Namespace, process: Process) -> dict[str, Trial]:
    panels = draw_panels(
        process, random_stream("advice benchmark", args.seed, process), args.panels
    )
    found = {}
    for word, truth in zip(TARGETS, process.truth.values(), strict=False):
        settings = {"reps": args.twins, "alpha_range": args.alpha_range, "target": word}
        advised = [
            run_inline(
                AdvicePlan(
                    panels.members(slice(j, j + 1)), process.model, Options(seed=j), **settings
                )
            ).best
            for j in range(args.panels)
        ]
        squares = {"advised": (np.array([score.estimate for score in advised]) - truth) ** 2}
        squares |= _single_squares(process, panels, word, truth)
        found[word] = Trial(squares, Counter(score.estimator for score in advised))
    return found


def _cells(trial: Trial) -> Iterator[str]:
    yield f"`{trial.best}` {np.sqrt(trial.squares[trial.best].mean()):.3f}"
    log, error = trial.ratio("advised")
    yield f"{np.exp(log):.2f} ± {np.exp(log) * error:.2f}"
    (pick, times), *_ = trial.picks.most_common()
    yield f"`{pick}` {times / trial.picks.total():.0%}"


def _geometric_mean(some: list[Trial], name: str) -> str:
    logs, errors = np.array([trial.ratio(name) for trial in some]).T
    mean = np.exp(logs.mean())
    return f"{mean:.2f} ± {mean * np.linalg.norm(errors) / len(some):.2f}"


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _heading(*cells: str) -> None:
    _row(*cells)
    print("|---" * len(cells) + "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=200)
    parser.add_argument("--twins", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--high-alpha", action="store_true")
    parser.add_argument("--alpha-range", type=float, nargs=2)
    args = parser.parse_args()
    designs, words = (HIGH_ALPHA, ["alpha"]) if args.high_alpha else (DESIGNS, list(TARGETS))
    titles = ("best for {}, its RMSE", "advised / best", "most often advised")
    _heading("N", "T", "α", "ratio", "also", *(t.format(TARGETS[w]) for w in words for t in titles))
    done = []
    with ProcessPoolExecutor(args.workers) as pool:
        results = pool.map(partial(trials, args), [process for process, _ in designs])
        for (process, label), found in zip(designs, results, strict=True):
            design = (f"{v:g}" for v in (process.n, process.t, process.alpha, process.ratio))
            _row(*design, label, *(cell for trial in found.values() for cell in _cells(trial)))
            done.append((process.model.exogenous, found))
    print()
    _heading("for", "designs", "advised", *(f"always `{rule}`" for rule in RULES))
    groups = {"all": (True, False), "x exogenous": (True,), "x responds": (False,)}
    for word in words:
        for title, kinds in groups.items():
            if some := [found[word] for exogenous, found in done if exogenous in kinds]:
                means = (_geometric_mean(some, name) for name in ("advised", *RULES))
                _row(TARGETS[word], f"{title} ({len(some)})", *means)


if __name__ == "__main__":
    main()
