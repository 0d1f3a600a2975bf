"""The recommended estimate in words, for every page, report and export."""

import math
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import pandas as pd

from dpdcore.analysis.answer.result import Answer, Finding
from dpdcore.report import theme
from dpdcore.report.formats import number
from dpdcore.report.panel.labels import target_label
from dpdcore.report.panel.verdict import badge_html, reasons_text
from dpdcore.wording import in_prose

_METHODS = {
    "likelihood-ratio": "The interval comes from the likelihood-ratio test, which stays valid "
    "when α is near 1.",
    "conditional-lr": "The interval comes from the conditional likelihood-ratio test, which stays "
    "valid when the instruments are weak.",
    "student-t": "The interval comes from Student's t distribution.",
}
_OPENINGS = {"passes": "Recommended", "doubtful": "Best available", "fails": "Do not rely on this"}
_OUTCOMES = {
    "passes": "It passes the checks",
    "doubtful": "It is doubtful",
    "fails": "It fails a check",
}
NOT_SEEN = (
    "Passing the checks does not prove that the model is right. They cannot detect an omitted "
    "variable that changes slowly, and in a small panel they often miss mild violations of the "
    "assumptions."
)


def _piece(low: float, high: float) -> str:
    if math.isinf(low):
        return "any value" if math.isinf(high) else f"all values up to {number(high)}"
    return (
        f"all values from {number(low)} up"
        if math.isinf(high)
        else f"{number(low)} to {number(high)}"
    )


def interval_text(found: Finding) -> str:
    if found.interval is None:
        return "still being computed"
    if found.target.is_alpha and found.pieces == [(-1, 1)]:
        return "any value from -1 to 1"
    return ", and ".join(_piece(*piece) for piece in found.pieces)


def _numbers(found: Finding, labels: Mapping[str, str] | None = None) -> str:
    interval = f"{100 * found.level:g}% interval: {interval_text(found)}"
    return f"{target_label(found.target, labels or {})} is {number(found.estimate)} ({interval})"


def headline(answer: Answer, labels: Mapping[str, str] | None = None) -> str:
    return f"{_OPENINGS[answer.status]}: {_numbers(answer, labels)}."


def status_sentence(answer: Answer) -> str:
    return f"{_OUTCOMES[answer.status]}. {reasons_text(answer.verdict)}"


def method_sentence(answer: Answer) -> str:
    return f"Estimator: {theme.label(answer.estimator)}. {answer.choice.why}"


def interval_sentence(answer: Answer) -> str:
    return _METHODS[answer.method]


def assumptions(answer: Answer) -> str:
    model = answer.choice.fitted.model
    declared = (
        " Each regressor must be exogenous, predetermined or endogenous, as you declared."
        if model.regressors
        else ""
    )
    bounded = answer.method == "conditional-lr" and model.y_lags
    bounded = bounded and not answer.choice.fitted.is_explosive
    return f"It assumes {answer.choice.assumes}.{declared} {interval_sentence(answer)}" + (
        " The interval assumes that α lies between -1 and 1." if bounded else ""
    )


def vagueness(answer: Answer) -> str:
    sentences = []
    if answer.says_little:
        sentences.append(
            f"These data say little about {answer.target.phrase}. Report the interval, and not the "
            "estimate alone or its standard error."
        )
    if any(answer.estimate in piece for piece in answer.pieces):
        sentences.append(
            "The test that gives the interval rejects the estimate itself. We widened the "
            "interval to include the estimate, which is therefore one of its endpoints."
        )
        if answer.method == "conditional-lr":
            sentences.append(
                "This suggests invalid instruments, so check the errors for serial correlation."
            )
    return " ".join(sentences)


def alternative_sentence(answer: Answer) -> str:
    if not (other := answer.alternative):
        return ""
    names = in_prose(list(answer.responding))
    verb = "is" if len(answer.responding) == 1 else "are"
    label = theme.label(other.estimator)
    sentence = f"If {names} {verb} endogenous, {_numbers(other)}, by {label}."
    cuts = [end for piece in other.pieces for end in piece if abs(end) == 1]
    if other.target.is_alpha and len(cuts) == 1:
        sentence += f" That interval stops at {cuts[0]:g} because no value beyond it is considered."
    return sentence


def paragraphs(answer: Answer) -> Iterator[str]:
    """All that follows the headline."""
    sentences = vagueness(answer), status_sentence(answer), alternative_sentence(answer)
    yield " ".join(filter(None, sentences))
    yield f"{method_sentence(answer)} {assumptions(answer)}"


def _lead_html(answer: Answer) -> str:
    return f"<p><strong>{escape(headline(answer))}</strong> {badge_html(answer.status)}</p>"


def headline_html(answer: Answer) -> str:
    return f'<div class="dpd-answer">{_lead_html(answer)}</div>'


def answer_html(answer: Answer) -> str:
    """What a page shows at once. The reasons for a pass, and the assumptions, are folded away."""
    doubts = [
        "" if answer.status == "passes" else reasons_text(answer.verdict),
        vagueness(answer),
        alternative_sentence(answer) if answer.doubts_exogeneity else "",
    ]
    lines = filter(None, (" ".join(filter(None, doubts)), method_sentence(answer)))
    return (
        f'<div class="dpd-answer">{_lead_html(answer)}'
        f"{''.join(f'<p>{escape(line)}</p>' for line in lines)}</div>"
    )


def _finding_record(found: Finding) -> dict[str, Any]:
    return {
        "estimator": found.estimator,
        "estimate": found.estimate,
        "pieces": found.pieces,
        "method": found.method,
    }


def answer_record(answer: Answer) -> dict[str, Any]:
    """For JSON, whose keys are promised."""
    other = answer.alternative
    return {
        "target": answer.target.word,
        **_finding_record(answer),
        "level": answer.level,
        "status": answer.status,
        "says_little": answer.says_little,
        "why": answer.choice.why,
        "assumes": assumptions(answer),
        "alternative": other and {"endogenous": answer.responding, **_finding_record(other)},
    }


def answer_table(answer: Answer) -> pd.DataFrame:
    """For a spreadsheet: the numbers in full, and then the words."""
    rows: list[tuple[str, object]] = [
        ("Answer", headline(answer)),
        ("Estimator", theme.label(answer.estimator)),
        ("Estimate", answer.estimate),
    ]
    for low, high in answer.pieces:
        rows += [("Interval from", low), ("Interval to", high)]
    rows += [("Status", answer.status), *zip(("Checks", "Method"), paragraphs(answer), strict=True)]
    return pd.DataFrame(rows, columns=["", answer.target.name])
