"""The simulations that a plan has asked for so far, and what has arrived of them."""

from dataclasses import dataclass, field
from functools import lru_cache

from dpdcore.messages import Message, named
from dpdcore.planning.design import PlannedStudy
from dpdcore.planning.trials import Trial
from dpdcore.simulation.study import Study
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.tasks import Results

_FEWEST_USABLE = 10


@lru_cache(maxsize=256)
def study_of(
    processes: tuple[WrittenProcess, ...], estimators: tuple[str, ...], reps: int, seed: int
) -> Study:
    """Shared draws make power change smoothly with N, T and the effect. The study is kept because
    it remembers its tasks, and a plan asks for it at every redraw."""
    return Study(processes, estimators, reps=reps, seed=seed, shared_draws=True, null=0.0)


@dataclass
class PlanRuns:
    """Each later simulation depends on earlier ones, so a plan retraces its steps through this.

    refusals: why an estimator has no usable results in the first design that it was tried in
    waiting:  some study that was asked for is not complete
    """

    design: PlannedStudy
    level: float
    seed: int
    done: Results
    studies: list[Study] = field(default_factory=list)
    refusals: dict[str, str] = field(default_factory=dict)
    waiting: bool = False

    def trials(
        self, estimators: tuple[str, ...], reps: int, *processes: WrittenProcess
    ) -> dict[str, list[Trial]]:
        """One for each process, of those estimators that have results in all of them."""
        study = study_of(processes, estimators, reps, self.seed)
        self.studies.append(study)
        result = study.assemble(self.done)
        self.waiting |= not result.complete
        found: dict[str, list[Trial]] = {name: [] for name in estimators}
        for name, trials in found.items():
            for process in processes:
                if refusal := result.refusals.get((process, name)):
                    self.refusals.setdefault(name, refusal)
                if not (draws := result.draws.get((process, name))):
                    continue
                sample = draws.sample(self.design.term, self.level)
                if len(sample.estimates) >= _FEWEST_USABLE and sample.has_errors:
                    trials.append(Trial(sample, draws.reps, draws.reps == reps))
                elif draws.reps == reps:
                    why = next(iter(draws.failures), "it gives no standard errors")
                    text = "The test of {name} cannot be computed here: {why}."
                    self.refusals.setdefault(name, Message(text, name=named(name), why=why))
        return {name: trials for name, trials in found.items() if len(trials) == len(processes)}
