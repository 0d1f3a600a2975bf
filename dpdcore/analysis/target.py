"""The coefficient that a user cares about."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.errors import SpecificationError, unknown
from dpdcore.estimators.base import Fit
from dpdcore.estimators.model import Model, term_name


@dataclass(frozen=True)
class Target:
    """The sum of the coefficients of `terms`. For α they are the lags of y."""

    name: str
    terms: tuple[str, ...]
    is_alpha: bool = False

    @classmethod
    def of(cls, model: Model, word: str | None = None) -> Self:
        """A term of the model, or "alpha". Without a word it is α, or else the first term."""
        terms = offered_terms(model)
        own = model.terms[: model.y_lags]
        if word is not None and word not in terms:
            word = re.sub(r"^L\.", "L1.", word)
        if own and ((word in (None, "alpha", "α") and word not in terms) or (word,) == own):
            return cls("Σ" * (len(own) > 1) + "α", own, is_alpha=True)
        if word is not None and word not in terms:
            known = [*["alpha"] * bool(own), *terms]
            raise SpecificationError(unknown("coefficient to aim at called", word, known))
        return cls(word or model.terms[0], (word or model.terms[0],))

    def read(self, fit: Fit) -> tuple[Floats, Floats]:
        """(B,) estimates and standard errors; NaN where the fit left the term out."""
        if not set(self.terms) <= set(fit.terms):
            return np.full(len(fit.failure), np.nan), np.full(len(fit.failure), np.nan)
        places = [fit.terms.index(term) for term in self.terms]
        variance = fit.covariance[:, places][:, :, places].sum(axis=(1, 2))
        return fit.coefficients[:, places].sum(axis=1), np.sqrt(np.maximum(variance, 0))

    def value(self, fit: Fit) -> tuple[float, float]:
        """`read` for a single panel."""
        estimate, error = self.read(fit)
        return float(estimate[0]), float(error[0])

    @property
    def phrase(self) -> str:
        if not self.is_alpha:
            return f"the coefficient of {self.name}"
        return "α" if len(self.terms) == 1 else "the sum of the α"


def offered_terms(model: Model) -> list[str]:
    """All but the period dummies."""
    return [term_name(*pair) for pair in model.lagged if pair[0] not in model.period_dummies]
