"""What a server refuses, so that no request can take all of its time or memory."""

from typing import Any

from dpdcore.errors import LimitError
from dpdcore.simulation.chunks import chunk_size
from dpdcore.simulation.study import Study
from dpdcore.tasks import Plan, Together, estimated_seconds, format_seconds

# A chunk of results takes about 4 kB, and a job keeps all of its own in memory.
MAX_CHUNKS = 100_000
_REMEDY = "Use fewer replications, estimators or instruments, a smaller panel, or the dpd command."


def check_request(plan: Plan[Any], max_seconds: float) -> None:
    """Refuses a study without listing its tasks, which could itself take too much."""
    seconds = estimated_seconds(plan)
    if not seconds <= max_seconds:
        raise LimitError(
            f"This would take about {format_seconds(seconds)} on one core, and this server's limit "
            f"is {format_seconds(max_seconds)} for each request. {_REMEDY}"
        )
    check_chunks(_known_chunks(plan))


def check_chunks(count: int) -> None:
    if count > MAX_CHUNKS:
        raise LimitError(
            f"This would keep {count:,} chunks of results in memory, and this server's limit is "
            f"{MAX_CHUNKS:,} for each request. {_REMEDY}"
        )


def _known_chunks(plan: Plan[Any]) -> int:
    """Other kinds of plan are counted once they have listed their tasks."""
    if isinstance(plan, Together):
        return sum(map(_known_chunks, plan.plans))
    if isinstance(plan, Study):
        return len(plan.estimators) * sum(plan.reps // chunk_size(p) for p in plan.processes)
    return 0
