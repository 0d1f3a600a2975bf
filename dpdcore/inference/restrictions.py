"""Wald tests of linear restrictions that a user writes out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.errors import SpecificationError
from dpdcore.estimators.base import Fit
from dpdcore.inference.diagnostics import Diagnostic, wald


def _parsed(restrictions: Sequence[str], terms: tuple[str, ...]) -> tuple[Floats, Floats]:
    """R and q of Rb = q."""
    from patsy import DesignInfo, PatsyError  # most runs test nothing

    try:
        with np.errstate(all="ignore"):
            parsed = DesignInfo(list(terms)).linear_constraint(list(restrictions))
    except (PatsyError, ValueError, IndexError) as error:
        cause = getattr(error, "message", error)
        raise SpecificationError(
            f"Cannot read the restriction '{', '.join(restrictions)}': {cause}. Write linear "
            f"equations such as '{terms[0]} = 1', in the terms {', '.join(terms)}."
        ) from None
    weights, values = parsed.coefs, parsed.constants[:, 0]
    if not (np.isfinite(weights).all() and np.isfinite(values).all()):
        raise SpecificationError("A restriction contains a number that is not finite. Correct it.")
    if np.linalg.matrix_rank(weights) < len(weights):
        raise SpecificationError(
            "One restriction follows from the others, or contradicts them. Leave it out."
        )
    return weights, values


def wald_test(fit: Fit, restrictions: Sequence[str], df2: int | None = None) -> Diagnostic:
    """(Rb - q)' (R V R')^-1 (Rb - q), chi-squared with a degree of freedom a restriction; or
    that over their number, F on `df2` further degrees of freedom."""
    if not restrictions or not all(text.strip() for text in restrictions):
        raise SpecificationError(f"Give a restriction to test, such as '{fit.terms[0]} = 1'.")
    weights, values = _parsed(restrictions, fit.terms)
    used = np.flatnonzero(weights.any(axis=0))
    weights, covariance = weights[:, used], fit.covariance[:, used][:, :, used]
    restricted = replace(
        fit,
        coefficients=fit.coefficients[:, used] @ weights.T - values,
        covariance=weights @ covariance @ weights.T,
    )
    return wald(restricted, slice(None), Diagnostic("wald", "Wald", ", ".join(restrictions)), df2)
