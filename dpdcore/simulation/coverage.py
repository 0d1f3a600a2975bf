"""How often each interval method misses the truth, on the same panels as a `Study`."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.bootstrap import inversion
from dpdcore.bootstrap.draws import CALL_SECONDS, Shape, draw_seconds, recursive_draws
from dpdcore.bootstrap.grid import Grid
from dpdcore.bootstrap.pivots import long_run_terms
from dpdcore.bootstrap.plan import Bootstrap, BootstrapResult, worlds_needed
from dpdcore.bootstrap.sets import ConfidenceSet
from dpdcore.bootstrap.settings import (
    GRID_METHODS,
    WEAK_METHODS,
    BootstrapSettings,
    method_refusal,
    unknown_methods,
)
from dpdcore.data.panel import Panel
from dpdcore.errors import DpdError, LimitError, NotApplicableError, raise_together
from dpdcore.estimators.fitting import fit, refusal
from dpdcore.estimators.model import Options
from dpdcore.estimators.own.carrying import carrying
from dpdcore.estimators.registry import lookup, unfolded, unknown_estimators
from dpdcore.simulation.chunks import Piece, pieces
from dpdcore.simulation.design import Design, has_function, may_balance
from dpdcore.simulation.study import MAX_FITS
from dpdcore.simulation.verdicts import CoverageResult, Verdict, Verdicts
from dpdcore.tasks import Results, Task, as_refusal, refusal_in, result_key, run_inline

Case = tuple[Design, str, str]
# A set of theirs holds the truth if their test of the truth keeps it, so no other value is needed.
_INVERTED = (*GRID_METHODS, *WEAK_METHODS)
_MOST_GAPS = 6


def sample_panel(process: Design, seed: int, index: int = 0, shared_draws: bool = False) -> Panel:
    """Replication `index` of every study with this process and seed."""
    return Piece(process, seed, index, index + 1, shared_draws).panels()


def true_values(process: Design) -> dict[str, float]:
    """By the terms under which a bootstrap reports them."""
    slopes = np.array(list(process.truth.values()))
    effects = long_run_terms(process.model) if process.persistence < 1 else {}
    values = dict(zip(process.model.terms, slopes.tolist(), strict=True))
    return values | {name: float(effect.value(slopes)) for name, effect in effects.items()}


def _side(found: ConfidenceSet, truth: float) -> Verdict:
    if truth in found:
        return Verdict.COVERS
    if truth < found.low:
        return Verdict.TOO_HIGH
    return Verdict.TOO_LOW if truth > found.high else Verdict.ELSEWHERE


def _unknown(process: Design) -> dict[str, Any]:
    """A replication's record before anything is found: one entry for each target."""
    numbers = ("low", "high", "length", "p_value")
    record = {name: np.full(len(process.targets), math.nan) for name in numbers}
    verdict = np.full(len(process.targets), Verdict.NONE, dtype=np.int8)
    return {**record, "verdict": verdict, "failed_draws": 0}


def _by_sets(process: Design, result: BootstrapResult, method: str) -> dict[str, Any]:
    record = _unknown(process)
    record["failed_draws"] = sum(result.failures(method).values())
    for k, (term, truth) in enumerate(true_values(process).items()):
        if (found := result.intervals.get(method, {}).get(term)) is None or math.isnan(truth):
            continue
        record["low"][k], record["high"][k] = found.low, found.high
        record["length"][k], record["verdict"][k] = found.length, _side(found, truth)
        try:
            record["p_value"][k] = result.p_value(truth, term, method)
        except NotApplicableError:
            continue
    return record


def _gaps(process: Design, result: BootstrapResult, method: str) -> Floats:
    """For each target, the stretches between its set's pieces that are nearest to the truth."""
    gaps = np.full((len(process.targets), _MOST_GAPS, 2), math.nan)
    for k, (term, truth) in enumerate(true_values(process).items()):
        if found := result.intervals.get(method, {}).get(term):
            between = [(left[1], right[0]) for left, right in pairwise(found.pieces)]
            between.sort(key=lambda gap: max(gap[0] - truth, truth - gap[1]))
            for place, gap in enumerate(between[:_MOST_GAPS]):
                gaps[k, place] = gap
    return gaps


def _by_shortcut(process: Design, result: BootstrapResult) -> dict[str, dict[str, Any]]:
    records = {method: _unknown(process) for method in GRID_METHODS}
    if not (estimate := result.rounds.estimate):
        return records
    problem, truth = result.problem, np.array([[process.persistence]])
    draws = recursive_draws(problem, estimate, truth, 0, problem.settings.draws, True)
    for method, test in Grid.from_draws(estimate, draws, result.level).tests.items():
        records[method]["failed_draws"] = draws.failure.size - draws.usable
        if len(test.alphas):
            records[method]["verdict"][0] = test.sides(result.level)[0]
            records[method]["p_value"][0] = test.p_value(process.persistence)
    return records


def _by_moments(process: Design, result: BootstrapResult) -> dict[str, dict[str, Any]]:
    records = {method: _unknown(process) for method in WEAK_METHODS}
    if not result.rounds.estimate:
        return records
    parts = inversion.moment_parts(result.problem)
    hypotheses = inversion.hypotheses(result.problem.model)
    for k, (term, truth) in enumerate(true_values(process).items()):
        if math.isnan(truth):
            continue
        statistics = parts.statistics(hypotheses[term], np.array([truth]))
        side = Verdict.TOO_LOW if statistics[1, 0] > 0 else Verdict.TOO_HIGH
        for method, record in records.items() if np.isfinite(statistics).all() else ():
            (p_value,) = inversion.p_values(
                method, inversion.roots_of(method, statistics), parts.df
            )
            record["p_value"][k] = p_value
            record["verdict"][k] = Verdict.COVERS if p_value >= 1 - result.level else side
    return records


@dataclass(frozen=True)
class _Work:
    piece: Piece
    estimator: str
    options: Options
    settings: BootstrapSettings
    full_grid: bool

    def records(self, panel: Panel, methods: list[str]) -> dict[str, dict[str, Any]]:
        process = self.piece.process
        whole = tuple(name for name in methods if self.full_grid or name not in _INVERTED)
        model = process.model_for(self.estimator)
        plan = Bootstrap(panel, model, self.options, self.estimator, whole, self.settings)
        result = run_inline(plan)
        records = {method: _by_sets(process, result, method) for method in whole}
        tests: dict[str, dict[str, Any]] = {}
        for family, at_truth in ((GRID_METHODS, _by_shortcut), (WEAK_METHODS, _by_moments)):
            if set(methods).intersection(family):
                tests |= at_truth(process, result)
        if not self.full_grid:
            return records | tests
        for method in records.keys() & tests.keys():
            records[method]["gaps"] = _gaps(process, result, method)
            records[method]["tested"] = tests[method]["verdict"]
        return records

    def weak_refusal(self, panels: Panel) -> dict[str, Any]:
        """Empty unless the instruments are too many for these sets."""
        model, first = self.piece.process.model_for(self.estimator), panels.members(slice(1))
        try:
            inversion.moment_parts(Bootstrap(first, model, self.options, self.estimator).problem)
        except DpdError as error:
            return as_refusal(error)
        return {}


def _cover_piece(work: _Work, methods: list[str]) -> list[dict[str, Any]]:
    """What a worker runs: each method on each of the piece's panels."""
    model = work.piece.process.model_for(work.estimator)
    weak = set(methods).intersection(WEAK_METHODS)
    try:
        batches = work.piece.batches()
        fits = [fit(work.estimator, panels, model, work.options) for panels in batches]
    except NotApplicableError as error:
        return [as_refusal(error) for _ in methods]
    failure = np.concatenate([found.failure for found in fits])
    results = dict.fromkeys(WEAK_METHODS, work.weak_refusal(batches[0])) if weak else {}
    able = [method for method in methods if not results.get(method)]
    members = (panels.members(slice(r, r + 1)) for panels in batches for r in range(panels.size))
    each = [work.records(panel, able) for panel in members]
    for method in able:
        columns = {name: np.array([r[method][name] for r in each]) for name in each[0][method]}
        results[method] = columns | {"failure": failure}
    return [results[method] for method in methods]


@dataclass(frozen=True)
class CoverageStudy:
    """A `Plan`. Every case gets its first replications before any gets more.

    full_grid: invert the tests of `_INVERTED` in every replication, which gives their bounds and
               lengths and costs about `settings.points` times as much
    """

    processes: tuple[Design, ...]
    estimators: tuple[str, ...]
    methods: tuple[str, ...] = ("asymptotic", "percentile-t", "grid-t")
    options: Options = field(default_factory=Options)
    settings: BootstrapSettings = field(default_factory=BootstrapSettings)
    reps: int = 1000
    seed: int = 0
    full_grid: bool = False
    shared_draws: bool = False

    def __post_init__(self) -> None:
        raise_together(self._problems())
        object.__setattr__(self, "seed", int(self.seed))
        if len(self.cases) * self.reps > MAX_FITS:
            raise LimitError(
                f"This study has more than {MAX_FITS:,} intervals, the most that are kept in "
                "memory. Use fewer replications, designs or methods."
            )

    def _problems(self) -> Iterator[str]:
        yield from unknown_methods(self.methods)
        yield from unknown_estimators(self.estimators)
        if self.reps < 2:
            yield "A study needs at least 2 replications."

    @cached_property
    def cases(self) -> list[Case]:
        return list(dict.fromkeys(product(self.processes, self.estimators, self.methods)))

    def _refusal(self, process: Design, estimator: str, method: str) -> str | None:
        model = process.model_for(estimator)
        fitted = unfolded(estimator, model, self.options)[1]
        return (
            process.refusal
            or refusal(estimator, model, process.t, may_balance(process))
            or method_refusal(method, fitted, self.settings, estimator)
        )

    @cached_property
    def _refusals(self) -> dict[Case, str]:
        return {case: reason for case in self.cases if (reason := self._refusal(*case))}

    @cached_property
    def _methods(self) -> Mapping[tuple[Design, str], list[str]]:
        methods = defaultdict(list)
        for case in self.cases:
            if case not in self._refusals:
                methods[case[:2]].append(case[2])
        return methods

    def _seconds_each(self, process: Design, estimator: str, methods: set[str]) -> float:
        shortcut = set() if self.full_grid else methods.intersection(GRID_METHODS)
        worlds = worlds_needed(methods - shortcut, self.settings) + bool(shortcut)
        shape = Shape(process.n, process.t, process.balanced)
        each = draw_seconds(
            estimator, process.model_for(estimator), self.options, self.settings, shape
        )
        seconds = 3 * CALL_SECONDS * min(worlds + 1, 5) + worlds * self.settings.draws * each
        if methods.intersection(WEAK_METHODS):
            case = estimator, process.model_for(estimator), self.options, process.n, process.t
            values = len(process.targets) * (2 * inversion.POINTS if self.full_grid else 5)
            seconds += values * inversion.null_seconds(*case)
        return seconds

    @property
    def seconds(self) -> float:
        """Rough time on one core with nothing cached; known without listing the tasks."""
        pairs = self._methods.items()
        return self.reps * sum(self._seconds_each(*pair, set(methods)) for pair, methods in pairs)

    @cached_property
    def _tasks(self) -> list[Task]:
        tasks = []
        for (process, estimator), methods in self._methods.items():
            options = lookup(estimator).relevant(self.options)
            stems = {m: self._stem(process, estimator, options, m) for m in methods}
            # Cut as for a fixed set of methods, so that one more method leaves the keys alone.
            usual = self._seconds_each(process, estimator, {"percentile-t", "grid-t"})
            each = self._seconds_each(process, estimator, set(methods))
            for piece in pieces(process, self.seed, self.reps, usual, self.shared_draws):
                work = _Work(piece, estimator, options, self.settings, self.full_grid)
                parts = {f"{stem}:{piece.start}-{piece.stop}": m for m, stem in stems.items()}
                seconds = each * (piece.stop - piece.start)
                task = Task(_cover_piece, work, parts, seconds, private=has_function(process))
                tasks.append(carrying(task, [estimator]))
        return sorted(tasks, key=lambda task: task.shared.piece.start)

    def _stem(self, process: Design, estimator: str, options: Options, method: str) -> str:
        inverted = self.full_grid and method in _INVERTED
        settings = self.settings if inverted else replace(self.settings, points=5)
        case = process, estimator, options, method
        kind = "coverage with gaps" if inverted else "coverage"
        return result_key(kind, *case, self.seed, self.shared_draws, settings, inverted)

    def tasks(self, done: Results) -> list[Task]:
        return self._tasks

    def assemble(self, done: Results) -> CoverageResult:
        arrived, refusals = defaultdict(list), dict(self._refusals)
        for task in self._tasks:
            piece = task.shared.piece
            for key in filter(done.__contains__, task.parts):
                case = piece.process, task.shared.estimator, task.parts[key]
                if "refusal" in done[key]:
                    refusals.setdefault(case, refusal_in(done[key]))
                else:
                    wanted = self.reps - piece.start
                    arrived[case].append({name: a[:wanted] for name, a in done[key].items()})
        verdicts = {
            case: Verdicts.join(*case, arrived[case])
            for case in self.cases
            if case in arrived and case not in refusals
        }
        finished = sum(found.reps == self.reps for found in verdicts.values())
        complete = finished + len(refusals) == len(self.cases)
        return CoverageResult(self.settings, verdicts, refusals, complete)
