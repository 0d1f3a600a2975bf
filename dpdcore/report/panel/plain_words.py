"""A message as a page shows it: with labels for the estimators' ids, and without flags."""

import re

from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.errors import DpdError
from dpdcore.estimators.corrected.kiviet import UNSTABLE_START
from dpdcore.estimators.registry import ESTIMATORS, lookup
from dpdcore.inference.fit_warnings import rejections
from dpdcore.wording import in_prose

# These ids are also words, so they count only where a message is known to name an estimator.
_ALSO_WORDS = ("pooled", "within", "hansen")
_NAMING = re.compile(r"(^|[.:] |Use |such as )$")
_CONTROLS = {
    "--small-sample": "“Small-sample inference”",
    "--small": "“Divide by n − k”",
    "--drop-aggregates": "“Drop aggregates”",
    "--periods years": "“Periods”",
}
_SECOND_COUNT = re.compile(r"Of the [\d,]+ instruments listed")
_IN_BRACKETS = re.compile(r" \(--[a-z][^()]*\)")
# A user's names stand in quotation marks, and are left alone.
_WORD = re.compile(r"(?<!\w)'[^']*'|(?<![\w.-])[a-z][a-z\d-]*(?::[a-z][\w=-]*)*(?![\w(])")


def _labelled(match: re.Match[str]) -> str:
    word, base = match[0], match[0].partition(":")[0]
    if base not in ESTIMATORS or (
        word in _ALSO_WORDS and not _NAMING.search(match.string[: match.start()])
    ):
        return word
    try:
        return lookup(word).label
    except DpdError:
        return word


def plain_words(message: object) -> str:
    text = _IN_BRACKETS.sub("", str(message))
    for flag, control in _CONTROLS.items():
        text = text.replace(flag, control)
    return _WORD.sub(_labelled, text)


def plain_notes(results: ComparisonResult) -> list[str]:
    """The refusals, and those warnings that the verdict does not already give."""
    concerned: dict[str, list[str]] = {}
    for name, estimate in results.estimates.items():
        said = {UNSTABLE_START, *rejections(estimate.tests)}
        for warning in results.warnings(name):
            if warning not in said and not _SECOND_COUNT.match(warning):
                concerned.setdefault(warning, []).append(lookup(name).label)
    refusals = (
        plain_words(reason)
        if reason.startswith(name)
        else f"{lookup(name).label}: {plain_words(reason)}"
        for name, reason in results.refusals.items()
    )
    notes = (f"{in_prose(names)}: {plain_words(text)}" for text, names in concerned.items())
    return [*refusals, *notes]
