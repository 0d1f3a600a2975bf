"""How much the advice takes on, and what it announces. A benchmark checks the times."""

import pytest

from benchmarks.panels import Shape
from dpdcore.analysis.advice.lineup import CROWDED_OUT
from dpdcore.analysis.advice.plan import AdvicePlan
from dpdcore.data.frame import to_panel
from dpdcore.estimators.gmm.nested import SHORTCUT, leaves_room
from dpdcore.estimators.model import Options
from dpdcore.jobs.job import Job
from dpdcore.tasks import pending


def plan_for(shape, **more):
    panel = to_panel(shape.frame(), "firm", "year", shape.model.variables)
    return AdvicePlan(panel, shape.model, **more)


def twin_tasks(plan):
    """The tasks of the second stage, and the results of the first."""
    done = {}
    for task in pending(plan, done):
        done.update(task.run())
    return pending(plan, done), done


@pytest.mark.parametrize(
    ("shape", "reps", "size"),
    [
        (Shape(8, 60, 3), 490, 10),
        (Shape(20, 40, 2, ragged=True), 270, 2),
        (Shape(100, 10, 1, time_effects=False), 1000, 100),
        pytest.param(Shape(100, 10, 3, ragged=True, endogenous=1), 450, 10, marks=pytest.mark.slow),
    ],
)
def test_a_seed_keeps_its_twins_and_the_time_is_foreseen(shape, reps, size):
    """The registry's times decide these numbers, and the random streams depend on both."""
    plan = plan_for(shape)
    tasks, done = twin_tasks(plan)
    (first,) = tasks[0].parts.values()
    assert (plan.assemble(done).reps, first.stop) == (reps, size)
    told = AdvicePlan(plan.panel, plan.model, recommended=plan.assemble(done).answer.estimator)
    assert told.seconds == pytest.approx(sum(t.seconds for t in [*plan.tasks({}), *tasks]))


def test_what_has_far_too_many_instruments_is_not_fitted():
    plan = plan_for(Shape(8, 60, 3))
    assert plan.assemble({}).left_out["sys2"].endswith(CROWDED_OUT)
    assert "sys2" not in {name for task in plan.tasks({}) for name in task.parts.values()}
    assert plan.seconds < 20


def test_an_estimator_that_would_take_minutes_runs_only_if_it_is_asked_for():
    shape = Shape(8, 60, 3, endogenous=1)
    usual, named = plan_for(shape), plan_for(shape, estimators=("dif1",))
    assert "too slow" in usual.assemble({}).left_out["dif1"] and usual.seconds < 20
    assert not named.assemble({}).left_out and named.seconds > 200


def test_twins_that_would_take_minutes_are_cut_unless_they_are_asked_for():
    shape = Shape(9, 45, 2, time_effects=False, ragged=True, endogenous=1)
    assert plan_for(shape).seconds < 60 and plan_for(shape, reps=1000).seconds > 200


@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_it_is_known_when_the_shortcut_declines(n):
    plan = plan_for(Shape(n, 12, 3))
    assert leaves_room(plan.model, n) == bool(SHORTCUT.fit(plan.panel, plan.model, Options()))


def test_the_first_stage_is_a_small_share_of_the_progress():
    plan = plan_for(Shape(40, 6, 0))
    job = Job(plan, "visitor")
    job.expect(tasks := plan.tasks({}))
    job.receive({key: None for task in tasks for key in task.parts})
    assert 0 < job.progress < 0.2
