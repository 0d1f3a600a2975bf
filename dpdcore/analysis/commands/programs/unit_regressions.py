"""What xtmg and xtdcce2 have in common: one regression for each unit."""

from dataclasses import fields, replace

import numpy as np

from dpdcore.analysis.commands.programs.samples import StataRows, trial_fit
from dpdcore.analysis.commands.translation import Translation
from dpdcore.analysis.sample import Sample
from dpdcore.errors import DataError
from dpdcore.estimators.long.program_model import ProgramModel
from dpdcore.wording import listed

NO_CONSTANT = "each unit's regression always has a constant. Leave it out."


def with_program_model(
    sample: Sample, rows: StataRows, first_trend: int, means: tuple[str, ...] = ()
) -> Sample:
    """`first_trend` is the value of the trend in the table's first period."""
    calendar = [str(label) for label in rows.cells.calendar.labels().tolist()]
    origin = -first_trend - calendar.index(sample.panel.periods[0])
    stated = {item.name: getattr(sample.model, item.name) for item in fields(sample.model)}
    model = ProgramModel(**stated, means=means, trend_origin=origin)
    return replace(sample, model=model)


def refuse_omitted_slopes(found: Translation, sample: Sample) -> None:
    """Both programs average such a slope as 0, and Stata's rounding may decide which it is."""
    if not (result := trial_fit(found, sample)):
        return
    omitted = np.isnan(result.detail.slopes[0]) & result.detail.rows.any(axis=0)
    for term, places in zip(result.terms[: len(omitted)], omitted, strict=True):
        if units := [sample.panel.units[place] for place in np.flatnonzero(places)]:
            raise DataError(
                f"{term} has no slope of its own in some units ({listed(units)}): there it is "
                f"constant or collinear with other terms. {found.program} counts such a slope as 0 "
                "in its average, which is not supported. Leave out that term, or those units."
            )
