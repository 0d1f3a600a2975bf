"""A user's Python function in place of a world's equations."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.errors import SpecificationError
from dpdcore.estimators.own.carrying import by_value

DrawingFunction = Callable[..., Mapping[str, Any]]
_SHAPE = "Return a dict with an array of n rows and t columns for each variable of the model."


def _unpacked(packed: bytes) -> "ProcessFunction":
    try:
        return ProcessFunction(pickle.loads(packed))
    except Exception as error:
        raise SpecificationError(
            f"A worker cannot load your process ({error}). Install what it imports where the "
            "workers run."
        ) from error


@dataclass(frozen=True)
class ProcessFunction:
    """It travels to the workers with its code."""

    function: DrawingFunction

    def packed(self) -> bytes:
        return by_value(self.function, self.function, "process")

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self.packed(),)

    def series(
        self,
        rng: np.random.Generator,
        shape: tuple[int, int],
        parameters: Mapping[str, float],
        variables: tuple[str, ...],
    ) -> dict[str, Floats]:
        """One panel's (T, N) arrays, with NaN where nothing is observed. `shape` is N and T."""
        try:
            returned = self.function(rng, *shape, **parameters)
        except Exception as error:
            raise SpecificationError(
                f"Your process raised {type(error).__name__}: {error}. Call it yourself with a "
                f"NumPy generator, n = {shape[0]} and t = {shape[1]} to see where."
            ) from error
        found = {}
        for name in variables:
            if not isinstance(returned, Mapping) or name not in returned:
                raise SpecificationError(f"Your process did not return {name}. {_SHAPE}")
            try:
                values = np.array(returned[name], dtype=float)
            except (TypeError, ValueError):
                raise SpecificationError(f"{name} does not hold numbers. {_SHAPE}") from None
            if values.shape != shape:
                raise SpecificationError(
                    f"{name} has the shape {values.shape}, not {shape}. {_SHAPE}"
                )
            if np.isinf(values).any():
                raise SpecificationError(
                    f"{name} has an infinite value. Check that your process is not explosive, and "
                    "use NaN for a value that is not observed."
                )
            found[name] = values.T
        return found


@dataclass(frozen=True)
class OwnProcess:
    """What `own_process` returns. `description` has the lines param, estimate and truth."""

    name: str
    description: str
    function: ProcessFunction
