"""`register_estimator`: a user's function beside ours."""

from typing import Annotated, TypeAlias

from dpdcore.api.checking import Rule, checked, require
from dpdcore.errors import SpecificationError, unknown
from dpdcore.estimators.own.adapter import NAME, OwnFunction, own_entry
from dpdcore.estimators.registry import ESTIMATORS

Function: TypeAlias = Annotated[
    OwnFunction, Rule("a function of one panel", lambda v: require(callable(v), v))
]


@checked
def register_estimator(
    name: str, function: Function, *, min_periods: int = 2, balanced: bool = False
) -> None:
    """Make `name` an estimator of `simulate`, `estimate` and `advise` in this Python process.

    Registering a name again replaces its function. Its results are never cached.

    Args:
        name: Letters and digits, joined by - _ or a point. None of ours will start with "my".
        function: Takes a `OnePanel`. Returns the estimates of `panel.terms`, or a tuple of those
            and their standard errors or covariance matrix. NaN marks a failed replication.
        min_periods: The least T that it needs with one lag of y.
        balanced: It needs every unit in every period.
    """
    if not NAME.fullmatch(name):
        raise SpecificationError(
            f"'{name}' cannot name an estimator. Start with a letter, and use up to 40 letters "
            "and digits, joined by - _ or a point, as in my-iv."
        )
    if name in ESTIMATORS and not ESTIMATORS[name].own:
        raise SpecificationError(
            f"'{name}' is the name of a built-in estimator. Choose another name, such as my-{name}."
        )
    ESTIMATORS[name] = own_entry(name, function, min_periods, balanced)


@checked
def unregister_estimator(name: str) -> None:
    """Forget an estimator that `register_estimator` added."""
    own = [entry.id for entry in ESTIMATORS.values() if entry.own]
    if name not in own:
        raise SpecificationError(unknown("estimator of your own called", name, own or ["(none)"]))
    del ESTIMATORS[name]
