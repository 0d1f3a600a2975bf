"""A Monte Carlo study: every estimator on the same panels, in every design cell."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from dpdcore.arrays import Floats, Ints
from dpdcore.data.panel import Panel
from dpdcore.errors import LimitError, NotApplicableError, raise_together, unknown
from dpdcore.estimators.base import count_failures
from dpdcore.estimators.fitting import fit, fit_seconds, refusal
from dpdcore.estimators.model import Options
from dpdcore.estimators.own.carrying import carrying
from dpdcore.estimators.registry import lookup, unknown_estimators
from dpdcore.inference.dynamics import long_run_effects
from dpdcore.inference.statistics import TESTS, p_values
from dpdcore.simulation.chunks import Piece, draw_seconds, pieces
from dpdcore.simulation.dials import DIALS
from dpdcore.simulation.measures import EVERY_MEASURE, MEASURES, SamplingDistribution
from dpdcore.simulation.process import LONG_RUN, Process
from dpdcore.tasks import Results, Task, digest, result_key

DEFAULT_ESTIMATORS = ("pooled", "within", "dif1", "sys2", "kiviet")
MAX_FITS = 100_000_000
CELL_COLUMNS = ("alpha", "n", "t", "ratio")


def design_grid(
    alpha: Iterable[float],
    n: Iterable[int],
    t: Iterable[int],
    ratio: Iterable[float] = (1.0,),
    **common: Any,
) -> tuple[Process, ...]:
    """Every combination; `common` sets the other fields of `Process`, a dial to one value or to
    a tuple of them."""
    axes: dict[str, Iterable[Any]] = dict(zip(CELL_COLUMNS, (alpha, n, t, ratio), strict=True))
    axes |= {name: common.pop(name) for name in DIALS if isinstance(common.get(name), tuple)}
    values = (dict(zip(axes, cell, strict=True)) for cell in product(*axes.values()))
    cells = (Process(**cell, **common) for cell in values)
    return tuple(dict.fromkeys(cells))


def design_columns(processes: Sequence[Process]) -> list[str]:
    """α, N, T and the ratio, and then the other settings in which these designs differ."""
    others = (item.name for item in fields(Process) if item.name not in CELL_COLUMNS)
    return [*CELL_COLUMNS, *(n for n in others if len({getattr(p, n) for p in processes}) > 1)]


def _fit_one(
    panel: Panel, process: Process, estimator: str, options: Options, tests: bool
) -> dict[str, Any]:
    model = process.model_for(estimator)
    try:
        fitted = fit(estimator, panel, model, options, p_values if tests else None)
    except NotApplicableError as error:
        return {"refusal": np.array(str(error))}
    slopes = len(model.terms)
    return {
        "estimates": fitted.coefficients[:, :slopes],
        "std_errors": fitted.std_errors[:, :slopes],
        "failure": fitted.failure,
        "n_instruments": np.full(panel.size, fitted.n_instruments or 0),
        **({"covariance": fitted.covariance[:, 0, 1]} if model.regressors else {}),
        **fitted.extras,
    }


def fit_piece(
    piece: Piece, parts: list[tuple[str, Options]], tests: bool = False
) -> list[dict[str, Any]]:
    """What a worker runs: draw the piece's panels once and fit each estimator to them."""
    panel = piece.panels()
    return [_fit_one(panel, piece.process, *part, tests) for part in parts]


@dataclass(frozen=True, eq=False)
class Draws:
    """One estimator's replications in one cell.

    estimates, std_errors: (replications, parameters), α first; NaN where `failure` is not zero
    extras: `n_instruments`, the `covariance` of α and γ, p-values such as `hansen_p` if the study
            has tests, and the fit's own, such as `hansen_j` and `hansen_df`
    """

    process: Process
    estimator: str
    estimates: Floats
    std_errors: Floats
    failure: Ints
    extras: Mapping[str, Floats]

    @property
    def reps(self) -> int:
        return len(self.failure)

    @property
    def failed(self) -> int:
        return int(np.count_nonzero(self.failure))

    @property
    def failures(self) -> dict[str, int]:
        return count_failures(self.failure)

    @cached_property
    def _tests(self) -> dict[str, tuple[Floats, Ints]]:
        extras = self.extras
        found = {test: extras[f"{test}_p"] for test in TESTS if f"{test}_p" in extras}
        if not found and {"hansen_j", "hansen_df"} <= set(extras):
            found["hansen"] = chdtrc(extras["hansen_df"], extras["hansen_j"].clip(0))
        usable = self.failure == 0
        return {test: (p, np.flatnonzero(usable & ~np.isnan(p))) for test, p in found.items()}

    @cached_property
    def p_values(self) -> dict[str, Floats]:
        """By specification test, of the usable replications in which it exists."""
        return {test: p[kept] for test, (p, kept) in self._tests.items()}

    def column(self, parameter: str) -> tuple[Floats, Floats]:
        """Every replication's estimate and standard error; the long-run effect's is the delta
        method's, and NaN in a study that was saved without the covariance."""
        if parameter not in (targets := self.process.targets):
            raise NotApplicableError(unknown("parameter in this process", parameter, targets))
        if parameter != LONG_RUN:
            place = list(targets).index(parameter)
            return self.estimates[:, place], self.std_errors[:, place]
        covariance = np.empty((self.reps, 2, 2))
        covariance[:, [0, 1], [0, 1]] = self.std_errors**2
        covariance[:, 0, 1] = covariance[:, 1, 0] = self.extras.get("covariance", np.nan)
        return long_run_effects(self.process.model, self.estimates, covariance)["x"]

    def sample(
        self, parameter: str = "alpha", level: float = 0.95, distance: float = 0.1
    ) -> SamplingDistribution:
        (estimates, errors), truth = self.column(parameter), self.process.targets[parameter]
        usable = np.flatnonzero((self.failure == 0) & np.isfinite(estimates - truth))
        numbers = {"estimates": usable} | {test: kept for test, (_, kept) in self._tests.items()}
        return SamplingDistribution(
            estimates[usable], errors[usable], truth, level, distance, self.p_values, numbers
        )


@dataclass(frozen=True, eq=False)
class StudyResult:
    """Keyed by (process, estimator). A pair in neither mapping has not arrived yet."""

    study: "Study"
    draws: Mapping[tuple[Process, str], Draws]
    refusals: Mapping[tuple[Process, str], str]

    @property
    def complete(self) -> bool:
        finished = sum(draws.reps == self.study.reps for draws in self.draws.values())
        return finished + len(self.refusals) == len(self.study.pairs)

    def tidy(
        self, parameter: str = "alpha", level: float = 0.95, measures: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """A row per cell and estimator; each measure has a column and a `_mcse` beside it. Other
        settings in which the designs differ come last."""
        usual = EVERY_MEASURE if self.study.tests else MEASURES
        names, rows = list(usual if measures is None else measures), []
        further = design_columns(self.study.processes)[len(CELL_COLUMNS) :]
        for draws in self.draws.values():
            sample = draws.sample(parameter, level)
            cell = [getattr(draws.process, name) for name in CELL_COLUMNS]
            values = [number for name in names for number in sample.measure(name)]
            rows.append([*cell, draws.estimator, draws.reps, draws.failed, *values])
            rows[-1] += [getattr(draws.process, name) for name in further]
        columns = [name + suffix for name in names for suffix in ("", "_mcse")]
        counts = ("estimator", "reps", "failed")
        return pd.DataFrame(rows, columns=[*CELL_COLUMNS, *counts, *columns, *further])


@dataclass(frozen=True)
class Study:
    """A `Plan`. Every cell gets its first chunk before any gets its second.

    tests:        run the specification tests too, which slows GMM
    shared_draws: every cell is built from the same shocks, so differences between cells are smooth
    own:          users' estimators that need not be registered: a saved study has their results
    """

    processes: tuple[Process, ...]
    estimators: tuple[str, ...]
    options: Options = field(default_factory=Options)
    reps: int = 1000
    seed: int = 0
    own: tuple[str, ...] = field(default=(), compare=False, repr=False)
    tests: bool = False
    shared_draws: bool = False

    def __post_init__(self) -> None:
        raise_together(self._problems())
        object.__setattr__(self, "seed", int(self.seed))
        if len(self.pairs) * self.reps > MAX_FITS:
            raise LimitError(
                f"This study has more than {MAX_FITS:,} fits, the most whose results are kept in "
                "memory. Use fewer replications, designs or estimators."
            )

    def _problems(self) -> Iterator[str]:
        yield from unknown_estimators(name for name in self.estimators if name not in self.own)
        if self.reps < 2:
            yield "A study needs at least 2 replications."

    @cached_property
    def pairs(self) -> list[tuple[Process, str]]:
        return list(dict.fromkeys(product(self.processes, self.estimators)))

    @cached_property
    def _refusals(self) -> dict[tuple[Process, str], str]:
        reasons = {
            (process, estimator): process.refusal
            or refusal(estimator, process.model_for(estimator), process.t, not process.missing)
            for process, estimator in self.pairs
        }
        return {pair: reason for pair, reason in reasons.items() if reason}

    def _tested(self, estimator: str) -> bool:
        return self.tests and lookup(estimator).instruments_x

    def _fit_seconds(self, process: Process, estimator: str) -> float:
        setup = estimator, process.model_for(estimator), self.options, process.n, process.t
        tests = self._tested(estimator)
        return fit_seconds(*setup, not process.missing, tests) * (1.4 if tests else 1)

    @cached_property
    def _seconds_each(self) -> dict[tuple[Process, str], float]:
        return {pair: self._fit_seconds(*pair) for pair in self.pairs if pair not in self._refusals}

    @property
    def seconds(self) -> float:
        """Rough time on one core with nothing cached; known without listing the tasks."""
        drawing = sum(map(draw_seconds, self.processes))
        return self.reps * (drawing + sum(self._seconds_each.values()))

    @cached_property
    def _options(self) -> dict[str, Options]:
        return {name: lookup(name).relevant(self.options) for name in self.estimators}

    @cached_property
    def _keys(self) -> dict[tuple[Process, str], dict[str, Piece]]:
        methods = {name: digest(name, o, self._tested(name)) for name, o in self._options.items()}
        keys = {}
        for (process, estimator), seconds in self._seconds_each.items():
            stem = result_key("fits", process, self.seed, self.shared_draws, methods[estimator])
            keys[process, estimator] = {
                f"{stem}:{piece.start}-{piece.stop}": piece
                for piece in pieces(process, self.seed, self.reps, seconds, self.shared_draws)
            }
        return keys

    @cached_property
    def _tasks(self) -> list[Task]:
        # Users' estimators get tasks of their own, so that ours are still cached.
        groups: dict[tuple[Piece, bool], dict[str, tuple[str, Options]]] = defaultdict(dict)
        for (_, estimator), keys in self._keys.items():
            own = lookup(estimator).own
            for key, piece in keys.items():
                groups[piece, own][key] = estimator, self._options[estimator]
        tasks, work = [], partial(fit_piece, tests=self.tests)
        for (piece, _), parts in sorted(groups.items(), key=lambda group: group[0][0].start):
            names = [name for name, _ in parts.values()]
            each = sum(self._seconds_each[piece.process, name] for name in names)
            seconds = (each + draw_seconds(piece.process)) * (piece.stop - piece.start)
            tasks.append(carrying(Task(work, piece, parts, seconds), names))
        return tasks

    def tasks(self, done: Results) -> list[Task]:
        return self._tasks

    def assemble(self, done: Results) -> StudyResult:
        draws, refusals = {}, dict(self._refusals)
        for pair, keys in self._keys.items():
            arrived = [(piece, done[key]) for key, piece in keys.items() if key in done]
            if refused := [result["refusal"] for _, result in arrived if "refusal" in result]:
                refusals[pair] = str(refused[0])
            elif arrived:
                columns = {
                    name: np.concatenate(
                        [result[name][: self.reps - piece.start] for piece, result in arrived]
                    )
                    for name in arrived[0][1]
                }
                core = [columns.pop(name) for name in ("estimates", "std_errors", "failure")]
                draws[pair] = Draws(*pair, core[0], core[1], core[2], columns)
        return StudyResult(self, draws, refusals)
