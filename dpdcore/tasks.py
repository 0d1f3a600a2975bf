"""How work is described, so that the same description runs inline, in a pool or on a cluster."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Generic, Protocol, Self, TypeVar
from uuid import uuid4

import numpy as np

from dpdcore.messages import decoded, encoded

# Raise it whenever a change alters any computed number: older cached results are then ignored.
METHOD_VERSION = 5
# Nobody is made to wait for a task longer than this, and it is killed when nobody wants it.
LONG_SECONDS = 3.0

Results = Mapping[str, Any]
Result = TypeVar("Result", covariant=True)


def stated_fields(value: Any) -> list[str]:
    """A dataclass that seeds random numbers has a `SEED_KEY`: its name and first released fields.
    Any other field is stated only when it is off its default, so adding one changes no number."""
    _, *always = value.SEED_KEY
    later = (item for item in fields(value) if item.name not in always)
    return always + sorted(item.name for item in later if getattr(value, item.name) != item.default)


def canonical(value: Any) -> str:
    """The text that seeds and cache keys are made from."""
    if isinstance(value, tuple):
        return f"({', '.join(map(canonical, value))}{',' * (len(value) == 1)})"
    if not hasattr(value, "SEED_KEY"):
        return repr(value)
    settings = (f"{key}={canonical(getattr(value, key))}" for key in stated_fields(value))
    return f"{value.SEED_KEY[0]}({', '.join(settings)})"


def digest(*description: object) -> str:
    """A stable name for plain values and frozen dataclasses of them (never for arrays)."""
    return hashlib.blake2b(canonical(description).encode(), digest_size=16).hexdigest()


def result_key(*description: object) -> str:
    """The cache key of the result that this description determines."""
    return digest(METHOD_VERSION, *description)


def random_stream(*description: object) -> np.random.Generator:
    """A generator that depends on the description alone: not on workers, order or restarts."""
    return np.random.Generator(np.random.SFC64(int(digest(*description), 16)))


def as_refusal(reason: object) -> dict[str, Any]:
    """The result of a task that has none, in arrays, as the cache needs it."""
    return {"refusal": np.array(str(reason)), "refusal_parts": np.array(encoded(reason))}


def refusal_in(result: Mapping[str, Any]) -> str:
    if "refusal_parts" in result:
        return decoded(str(result["refusal_parts"]))
    return str(result["refusal"])


@dataclass(frozen=True, eq=False)
class Task:
    """One call in one worker: `function(shared, [part, ...])` returns a result for each part.

    parts:   key -> argument. Parts share set-up work, such as drawing the panels; only those
             whose key has no result yet are run.
    seconds: rough time of all parts on one core; keep it near a second or less, because a task
             cannot be interrupted
    private: rests on a user's data. Its results may be any object, and stay in memory with the
             job that asked. Public results are dicts of arrays, cached and shared by everyone.
    """

    function: Callable[[Any, list[Any]], Sequence[Any]]
    shared: Any
    parts: Mapping[str, Any]
    seconds: float
    private: bool = False

    def only(self, keys: Sequence[str]) -> Self:
        if len(keys) == len(self.parts):
            return self
        seconds = self.seconds * len(keys) / len(self.parts)
        return replace(self, parts={key: self.parts[key] for key in keys}, seconds=seconds)

    def run(self) -> dict[str, Any]:
        results = self.function(self.shared, list(self.parts.values()))
        return dict(zip(self.parts, results, strict=True))


class Plan(Protocol[Result]):
    """A computation cut into tasks. Both methods are quick: they do no heavy arithmetic."""

    def tasks(self, done: Results) -> Sequence[Task]:
        """The tasks, most urgent first. It is asked again whenever all are done, so later stages
        can depend on earlier results; the plan is finished when no part is new."""

    def assemble(self, done: Results) -> Result:
        """The result from whatever has arrived, marked as partial if something is missing."""


def _call(function: Callable[..., Any], parts: list[tuple[Any, ...]]) -> list[Any]:
    return [function(*arguments) for arguments in parts]


@dataclass(frozen=True, eq=False)
class Call(Generic[Result]):
    """The plan of a single private call; its result is None until it has run."""

    function: Callable[..., Result]
    arguments: tuple[Any, ...]
    seconds: float = 0.1
    key: str = field(default_factory=lambda: uuid4().hex)

    def tasks(self, done: Results) -> list[Task]:
        return [Task(_call, self.function, {self.key: self.arguments}, self.seconds, private=True)]

    def assemble(self, done: Results) -> Result | None:
        return done.get(self.key)


@dataclass(frozen=True)
class Together:
    """Several plans as one job; the result is the list of their results."""

    plans: tuple[Plan[Any], ...]

    @property
    def seconds(self) -> float:
        return sum(map(estimated_seconds, self.plans))

    def tasks(self, done: Results) -> list[Task]:
        return [task for plan in self.plans for task in plan.tasks(done)]

    def assemble(self, done: Results) -> list[Any]:
        return [plan.assemble(done) for plan in self.plans]


def pending(plan: Plan[Any], done: Results) -> list[Task]:
    """The plan's tasks, less the parts that are done or that an earlier task already has."""
    seen = set(done)
    tasks = []
    for task in plan.tasks(done):
        if missing := [key for key in task.parts if key not in seen]:
            seen.update(missing)
            tasks.append(task.only(missing))
    return tasks


def run_inline(plan: Plan[Result], known: Results | None = None) -> Result:
    """Run a plan in this process, with no cache. The `known` parts are not run again."""
    done = dict(known or {})
    while tasks := pending(plan, done):
        for task in tasks:
            done.update(task.run())
    return plan.assemble(done)


def estimated_seconds(plan: Plan[Any]) -> float:
    """Rough time on one core. A plan with later stages, or very many tasks, states `seconds`."""
    stated = getattr(plan, "seconds", None)
    return sum(task.seconds for task in plan.tasks({})) if stated is None else float(stated)


def format_seconds(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds" if seconds >= 1.5 else "a second"
