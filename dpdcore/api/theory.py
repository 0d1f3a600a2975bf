"""`theory`: the analytic results."""

from typing import Literal

from dpdcore.api.checking import verb
from dpdcore.api.keywords import Names, Numbers, Start, words
from dpdcore.api.results.theory import TheoryReport
from dpdcore.errors import SpecificationError
from dpdcore.theory import FORMULAS, tables


@verb
def theory(
    alpha: Numbers,
    n: Numbers,
    t: Numbers,
    ratio: Numbers = 1.0,
    *,
    show: Literal["bias", "split", "bounds", "variances"] = "bias",
    formulas: Names | None = None,
    h: Literal[1, 2, 3] = 1,
    constant: bool = False,
    start: Start = "stationary",
    start_shift: float = 0.5,
    burn_in: int = 10,
    names: Names | None = None,
) -> TheoryReport:
    """The formulas at every combination of the values. h and constant default to Hayakawa's."""
    if formulas is not None and names is not None:
        raise SpecificationError(
            "formulas and names are two names for the same keyword. Give only formulas."
        )
    asked = next(given for given in (formulas, names, FORMULAS) if given is not None)
    found = tables.theory(
        alpha,
        n,
        t,
        ratio,
        names=dict.fromkeys(words(asked)),
        h=h,
        constant=constant,
        start=start,
        start_shift=start_shift,
        burn_in=burn_in,
    )
    return TheoryReport(found.cases, found.names, show)
