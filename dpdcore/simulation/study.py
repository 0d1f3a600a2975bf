"""A Monte Carlo study: every estimator on the same panels, in every design cell."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from dpdcore.arrays import Floats, Ints
from dpdcore.errors import LimitError, raise_together
from dpdcore.estimators.base import count_failures
from dpdcore.estimators.fitting import fit_seconds, refusal
from dpdcore.estimators.model import Options
from dpdcore.estimators.own.carrying import carrying
from dpdcore.estimators.registry import lookup, unknown_estimators
from dpdcore.inference.dynamics import long_run_effects
from dpdcore.inference.statistics import TESTS
from dpdcore.simulation.chunks import Piece, draw_seconds, pieces
from dpdcore.simulation.design import (
    CELL_COLUMNS,
    Design,
    design_columns,
    has_function,
    is_fitted_alone,
    may_balance,
    row_of,
)
from dpdcore.simulation.dials import DIALS
from dpdcore.simulation.fits import fit_piece, joined_arrays, long_run_keys
from dpdcore.simulation.measures import EVERY_MEASURE, MEASURES, SamplingDistribution
from dpdcore.simulation.process import Process
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.tasks import Results, Task, digest, result_key

DEFAULT_ESTIMATORS = ("pooled", "within", "dif1", "sys2", "kiviet")
MAX_FITS = 100_000_000
# What it costs to call an estimator at all, which a batch shares between its members.
_CALL_SECONDS = 1.5e-3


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


def written_grid(
    base: WrittenProcess, values: Mapping[str, Iterable[float]]
) -> tuple[WrittenProcess, ...]:
    """Every combination of the values of these axes."""
    cells = (dict(zip(values, cell, strict=True)) for cell in product(*values.values()))
    return tuple(dict.fromkeys(base.moved(**cell) for cell in cells))


@dataclass(frozen=True, eq=False)
class Draws:
    """One estimator's replications in one cell.

    estimates, std_errors: (replications, parameters), α first; NaN where `failure` is not zero
    extras: `n_instruments`, the `covariance` of α and γ, p-values such as `hansen_p` if the study
            has tests, and the fit's own, such as `hansen_j` and `hansen_df`. Equations have each
            long-run effect and its error in place of the covariance
    null:   the value that the measure `power` tests, if the study sets one
    """

    process: Design
    estimator: str
    estimates: Floats
    std_errors: Floats
    failure: Ints
    extras: Mapping[str, Floats]
    null: float | None = None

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
        place = list(self.process.targets).index(self.process.target(parameter))
        if place < len(self.process.truth):
            return self.estimates[:, place], self.std_errors[:, place]
        if isinstance(self.process, WrittenProcess):
            effect, error = long_run_keys(place - len(self.process.truth))
            return self.extras[effect], self.extras[error]
        covariance = np.empty((self.reps, 2, 2))
        covariance[:, [0, 1], [0, 1]] = self.std_errors**2
        covariance[:, 0, 1] = covariance[:, 1, 0] = self.extras.get("covariance", np.nan)
        return long_run_effects(self.process.model, self.estimates, covariance)["x"]

    def sample(
        self, parameter: str = "alpha", level: float = 0.95, distance: float = 0.1
    ) -> SamplingDistribution:
        estimates, errors = self.column(parameter)
        truth = self.process.targets[self.process.target(parameter)]
        usable = np.flatnonzero((self.failure == 0) & np.isfinite(estimates - truth))
        numbers = {"estimates": usable} | {test: kept for test, (_, kept) in self._tests.items()}
        values = estimates[usable], errors[usable], truth
        return SamplingDistribution(*values, level, distance, self.p_values, numbers, self.null)


@dataclass(frozen=True, eq=False)
class StudyResult:
    """Keyed by (process, estimator). A pair in neither mapping has not arrived yet."""

    study: "Study"
    draws: Mapping[tuple[Design, str], Draws]
    refusals: Mapping[tuple[Design, str], str]

    @property
    def complete(self) -> bool:
        finished = sum(draws.reps == self.study.reps for draws in self.draws.values())
        return finished + len(self.refusals) == len(self.study.pairs)

    def tidy(
        self, parameter: str = "alpha", level: float = 0.95, measures: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """A row per cell and estimator; each measure has a column and a `_mcse` beside it. Other
        settings in which the designs differ come last, and then the `null` that `power` tests."""
        usual = EVERY_MEASURE if self.study.tests else MEASURES
        names, rows = list(usual if measures is None else measures), []
        designs = design_columns(self.study.processes)
        first = [name for name in designs if name in CELL_COLUMNS]
        further = designs[len(first) :]
        nulls = ["null"] if "power" in names else []
        for draws in self.draws.values():
            sample = draws.sample(parameter, level)
            row = row_of(draws.process) | {"null": round(sample.power_null, 10)}
            cell = [row[name] for name in first]
            values = [number for name in names for number in sample.measure(name)]
            rows.append([*cell, draws.estimator, draws.reps, draws.failed, *values])
            rows[-1] += [row[name] for name in (*further, *nulls)]
        columns = [name + suffix for name in names for suffix in ("", "_mcse")]
        counts = ("estimator", "reps", "failed")
        return pd.DataFrame(rows, columns=[*first, *counts, *columns, *further, *nulls])


@dataclass(frozen=True)
class Study:
    """A `Plan`. Every cell gets its first chunk before any gets its second.

    tests:        run the specification tests too, which slows GMM
    shared_draws: every cell is built from the same shocks, so differences between cells are smooth
    own:          users' estimators that need not be registered: a saved study has their results
    null:         the value that the measure `power` tests; otherwise the true value minus 0.1
    """

    processes: tuple[Design, ...]
    estimators: tuple[str, ...]
    options: Options = field(default_factory=Options)
    reps: int = 1000
    seed: int = 0
    own: tuple[str, ...] = field(default=(), compare=False, repr=False)
    tests: bool = False
    shared_draws: bool = False
    null: float | None = None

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
    def pairs(self) -> list[tuple[Design, str]]:
        return list(dict.fromkeys(product(self.processes, self.estimators)))

    @cached_property
    def _refusals(self) -> dict[tuple[Design, str], str]:
        reasons = {
            (process, estimator): process.refusal
            or refusal(estimator, process.model_for(estimator), process.t, may_balance(process))
            for process, estimator in self.pairs
        }
        return {pair: reason for pair, reason in reasons.items() if reason}

    def _tested(self, estimator: str) -> bool:
        return self.tests and lookup(estimator).instruments_x

    def _fit_seconds(self, process: Design, estimator: str) -> float:
        setup = estimator, process.model_for(estimator), self.options, process.n, process.t
        tests = self._tested(estimator)
        alone = _CALL_SECONDS if is_fitted_alone(process) else 0.0
        return (fit_seconds(*setup, process.balanced, tests) + alone) * (1.4 if tests else 1)

    @cached_property
    def _seconds_each(self) -> dict[tuple[Design, str], float]:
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
    def _keys(self) -> dict[tuple[Design, str], dict[str, Piece]]:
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
            task = Task(work, piece, parts, seconds, private=has_function(piece.process))
            tasks.append(carrying(task, names))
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
                sizes = [min(piece.stop, self.reps) - piece.start for piece, _ in arrived]
                columns = joined_arrays([result for _, result in arrived], sizes)
                core = [columns.pop(name) for name in ("estimates", "std_errors", "failure")]
                draws[pair] = Draws(*pair, core[0], core[1], core[2], columns, self.null)
        return StudyResult(self, draws, refusals)
