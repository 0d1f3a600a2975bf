"""The quantity that a user cares about: α, a coefficient or a long-run effect."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.errors import SpecificationError, unknown
from dpdcore.estimators.base import Fit
from dpdcore.estimators.model import Model, term_name
from dpdcore.inference.dynamics import UNIT_ROOT, long_run_names
from dpdcore.inference.restated import combined_covariance, stated_terms
from dpdcore.inference.weak.restricted import Hypothesis

LONG_RUN = "long-run"
_LONG_RUN = re.compile(r"long[-_ ]?run(?:[\s:_-]+(?P<name>.+)|\((?P<inside>.+)\))?", re.IGNORECASE)


@dataclass(frozen=True)
class Target:
    """`offset` plus the sum of the coefficients of `terms`, each times its weight or else times 1.
    For α they are the lags of y. A long-run effect is that sum over 1 less its `persistence`."""

    name: str
    terms: tuple[str, ...]
    is_alpha: bool = False
    weights: tuple[float, ...] = ()
    offset: float = 0.0
    persistence: "Target | None" = None

    @classmethod
    def _weighted(cls, model: Model, name: str, weights: Floats, **fields: object) -> Self:
        used = {term: float(w) for term, w in zip(model.terms, weights, strict=True) if w}
        plain = set(used.values()) == {1.0}
        return cls(name, tuple(used), weights=() if plain else tuple(used.values()), **fields)  # type: ignore[arg-type]

    @classmethod
    def of(cls, model: Model, word: str | None = None) -> Self:
        """A term of the model, "alpha", or "long-run" and a regressor. Without a word it is α, or
        else the first term."""
        terms, own = offered_terms(model), () if model.growth else model.terms[: model.y_lags]
        if word is not None and word not in terms:
            word = re.sub(r"^L\.", "L1.", word)
        names_alpha = word in (None, "alpha", "α") and word not in terms
        if model.y_lags and (names_alpha or ((word,) == own and not model.at_means)):
            name = "Σα" if model.y_lags > 1 else "α"
            return cls._weighted(model, name, np.array(model.weights_on(model.y)), is_alpha=True)
        if word is None or word in terms:
            weights, offset = stated_terms(model)[word := word or model.terms[0]]
            return cls._weighted(model, word, weights, offset=offset)
        effects = offered_effects(model)
        if match := _LONG_RUN.fullmatch(word):
            regressor = (
                match["name"] or match["inside"] or (effects[0] if len(effects) == 1 else "")
            )
            if regressor in effects:
                weights = np.array(model.weights_on(regressor))
                name, alpha = f"{LONG_RUN} {regressor}", cls.of(model)
                return cls._weighted(model, name, weights, persistence=alpha)
        known = ["alpha"] if model.y_lags else []
        known += [*terms, *(f"{LONG_RUN} {name}" for name in effects)]
        raise SpecificationError(unknown("target coefficient called", word, known))

    @property
    def word(self) -> str:
        """What a user writes for it."""
        return "alpha" if self.is_alpha else self.name

    def weights_among(self, terms: tuple[str, ...]) -> Floats:
        own = dict(zip(self.terms, self.weights or [1.0] * len(self.terms), strict=True))
        return np.array([own.get(term, 0.0) for term in terms])

    def is_among(self, terms: tuple[str, ...]) -> bool:
        """A lag or a product that a fit left out adds nothing to a sum, but its first term must."""
        return self.terms[0] in terms if self.terms else False

    def hypothesis(self, terms: tuple[str, ...]) -> Hypothesis:
        """Without the offset."""
        bottom = self.persistence.weights_among(terms) if self.persistence else ()
        return Hypothesis(tuple(self.weights_among(terms)), tuple(bottom))

    def at(self, terms: tuple[str, ...], coefficients: Floats) -> Floats:
        """For (B, K) coefficients. A long-run effect is infinite where shocks do not fade."""
        weights = self.weights_among(terms)  # another term's coefficient may be unknown
        values: Floats = coefficients[:, weights != 0] @ weights[weights != 0] + self.offset
        if not self.persistence:
            return values
        alphas = self.persistence.at(terms, coefficients)
        with np.errstate(divide="ignore", invalid="ignore"):
            return values / np.where(alphas >= UNIT_ROOT, 0, 1 - alphas)

    def read(self, fit: Fit) -> tuple[Floats, Floats]:
        """(B,) estimates and standard errors; NaN where the fit left the term out."""
        if not self.is_among(fit.terms):
            return np.full(len(fit.failure), np.nan), np.full(len(fit.failure), np.nan)
        values, weights = self.at(fit.terms, fit.coefficients), self.weights_among(fit.terms)
        if not self.persistence:
            variances = combined_covariance(weights[None], fit.covariance)[:, 0, 0]
            return values, np.sqrt(np.maximum(variances, 0))
        both = np.array([weights, self.persistence.weights_among(fit.terms)])
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = np.c_[np.ones(len(values)), values] / (1 - fit.coefficients @ both[1:].T)
            variances = np.vecdot(
                slopes, np.matvec(combined_covariance(both, fit.covariance), slopes)
            )
        return values, np.sqrt(np.maximum(variances, 0))

    def value(self, fit: Fit) -> tuple[float, float]:
        """`read` for a single panel, with NaN for a long-run effect that does not exist."""
        estimate, error = self.read(fit)
        return (float(estimate[0]), float(error[0])) if np.isfinite(estimate[0]) else (np.nan,) * 2

    @property
    def phrase(self) -> str:
        if self.persistence:
            place = " at the means" if self.persistence.weights else ""
            return f"the long-run effect of {self.name.removeprefix(f'{LONG_RUN} ')}{place}"
        if not self.is_alpha:
            return f"the coefficient of {self.name}"
        return ("α" if self.name == "α" else "the sum of the α coefficients") + (
            " at the means" if self.weights else ""
        )


def offered_terms(model: Model) -> list[str]:
    """Those that the user stated, but not the period dummies."""
    pairs = model.stated.lagged
    return [term_name(*pair) for pair in pairs if pair[0] not in model.period_dummies]


def offered_effects(model: Model) -> list[str]:
    """The regressors that have a long-run effect."""
    return [name for name in long_run_names(model) if name not in model.period_dummies]
