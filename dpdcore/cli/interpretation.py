"""The flags of `dpd estimate` that interpret each fit, and what they add to its output."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

from dpdcore import Estimation, SubsampleTable
from dpdcore.analysis.description import leading_estimator
from dpdcore.analysis.interpretation.combination import combination
from dpdcore.analysis.interpretation.margins import marginal_effect_at, moderators_of
from dpdcore.analysis.interpretation.response import response_of
from dpdcore.cli.output import warn
from dpdcore.errors import LimitError, NotApplicableError, SpecificationError, raise_together
from dpdcore.messages import Message, in_command, worded
from dpdcore.progress import stage
from dpdcore.report import theme
from dpdcore.report.formats import wrapped
from dpdcore.report.panel import interpretation as shown
from dpdcore.report.panel.console import ruled_text, side_by_side_text
from dpdcore.wording import flag

_REQUESTS = ("response", "margins", "combination", "by", "subsamples")
# Each flag that only refines a request, with the requests that it can refine.
_REFINEMENTS = {"at": ("margins",), "equal": ("by", "subsamples")}
# These are keywords of `estimate` too, since a paper shows what they ask for.
KEYWORDS = ("combination", "horizon", "one_period")
FLAGS = (*_REQUESTS, *_REFINEMENTS, "horizon", "one_period")
_IN_A_TABLE = ("combination", "by", "subsamples")
# A value for the JSON output, and the same for the terminal.
Finding = tuple[Any, str]


def add_interpretation_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("interpreting each fit").add_argument
    several = partial(add, nargs="+", action="extend")
    several(
        "--response",
        metavar="TERM",
        help="Show how y responds over time to a permanent rise of 1 in each of these variables.",
    )
    add("--horizon", type=int, metavar="H")
    add("--one-period", action="store_true")
    several(
        "--margins",
        metavar="TERM",
        help="The short-run and long-run marginal effects of these variables: on average, and "
        "over the observed range of each variable that they vary with.",
    )
    several("--at", metavar="NAME=V,V", help="The marginal effects at these values, as in z=1,2.")
    several("--combination", metavar="TEXT")
    add("--by", metavar="COLUMN", help="Also fit the model for each value of this column.")
    several("--subsamples", metavar="COND", help="Also fit the model under each condition.")
    several(
        "--equal",
        metavar="TERM",
        help="What to test for equality in the subsamples: alpha, a term or 'long-run x'. By "
        "default it is alpha and each regressor.",
    )


def asked(args: argparse.Namespace) -> list[str]:
    return [name for name in _REQUESTS if getattr(args, name)]


def _problems(args: argparse.Namespace) -> Iterator[str]:
    for name, requests in _REFINEMENTS.items():
        value = getattr(args, name)
        if value is not None and value is not False and not any(getattr(args, r) for r in requests):
            yield f"{flag(name)} needs {' or '.join(map(flag, requests))}. Add that flag."
    for name in (name for name in _REQUESTS if getattr(args, name)):
        formats = ("table", "json", "latex") if name in _IN_A_TABLE else ("table", "json")
        if args.format not in formats or args.describe is not None:
            choice = " or ".join(formats)
            yield f"{flag(name)} adds to the estimates. Use --format {choice}, without --describe."


def subsample_table(found: Estimation, args: argparse.Namespace) -> SubsampleTable | None:
    """For the files: that of the recommended estimator, or else of the first."""
    if not (args.by or args.subsamples):
        return None
    name = leading_estimator(found)
    if len(found) > 1:
        warn(
            [
                f"The written tables show the subsamples of {name}. To get those of another "
                "estimator, choose only that one."
            ]
        )
    return found[name].subsamples(by=args.by, conditions=args.subsamples or ())


def check_flags(args: argparse.Namespace) -> None:
    """Refuse a flag that would have no effect, before any fit."""
    raise_together(_problems(args))
    _settings(args.at or [])


def _settings(words: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for word in words:
        name, _, values = word.rpartition("=")
        if not (name.strip() and values.strip()):
            raise SpecificationError(f"Cannot read --at {word}. Write NAME=VALUES, as in z=1,2.")
        found.setdefault(name.strip(), []).extend(value.strip() for value in values.split(","))
    return found


def _responses(found: Estimation, estimator: str, args: argparse.Namespace) -> Iterator[Finding]:
    style = found.specification.table
    horizon = style.horizon if args.horizon is None else args.horizon
    for term in args.response:
        one = response_of(
            found, estimator, term, horizon, not (args.one_period or style.one_period)
        )
        record = {
            "variable": one.variable,
            "lasting": one.lasting,
            "periods": one.tidy().to_dict("records"),
            "long_run": one.long_run.tidy().to_dict("records")[0] if one.long_run else None,
            "notes": one.notes,
        }
        table = ruled_text(shown.response_table(one))
        yield record, f"{wrapped(shown.response_sentence(one, found.labels))}\n{table}"


def _margins(found: Estimation, estimator: str, args: argparse.Namespace) -> Iterator[Finding]:
    for term in args.margins:
        places: list[Any] = [_settings(args.at or [])]
        if not args.at:
            places += [{name: None} for name in moderators_of(found, estimator, term)]
        for at in places:
            one = marginal_effect_at(found, estimator, term, at)
            record = {
                "variable": one.variable,
                "lag": one.lag,
                "at": [dict(zip(one.at, point, strict=True)) for point in one.points],
                "short_run": one.short_run.tidy().to_dict("records"),
                "long_run": one.long_run.tidy().to_dict("records") if one.long_run else None,
                "notes": one.notes,
            }
            table = ruled_text(shown.margins_table(one))
            yield record, f"{wrapped(shown.margins_sentence(one, found.labels))}\n{table}"


def _combinations(found: Estimation, estimator: str, args: argparse.Namespace) -> Iterator[Finding]:
    every = [combination(found, estimator, text) for text in args.combination]
    text = f"{ruled_text(shown.combination_table(every))}\n{wrapped(shown.CAUTION)}"
    for one in every:
        yield asdict(one), text if one is every[-1] else ""


def _subsamples(found: Estimation, estimator: str, args: argparse.Namespace) -> Iterator[Finding]:
    table = found[estimator].subsamples(by=args.by, conditions=args.subsamples or ())
    warn(Message.joined([f"Subsamples, by {estimator}:", note]) for note in table.warnings)
    split = table.subsamples
    tests = {word: split.equality(word) for word in args.equal or split.words}
    record = {
        "columns": [
            {
                "title": column.specification.title,
                "where": column.specification.model.where,
                "coefficients": fit.coefficients,
                "std_errors": fit.std_errors,
                "n_obs": fit.fit.n_obs,
                "n_units": fit.fit.n_units,
                "verdict": verdict.status,
            }
            for _, column, fit, verdict in table
        ],
        "independent": split.independent,
        "equality": {
            word: {k: getattr(test, k) for k in ("statistic", "df", "df2", "p_value", "reason")}
            for word, test in tests.items()
        },
    }
    parts = side_by_side_text(table), ruled_text(shown.equality_table(split, tests))
    reasons = dict.fromkeys(test.reason for test in tests.values() if test.reason)
    yield record, "\n".join([*parts, *map(wrapped, (shown.equality_method(split), *reasons))])


@dataclass
class Findings:
    """`records` has further JSON keys for each estimator, and `texts` the same for the terminal."""

    records: dict[str, dict[str, Any]] = field(default_factory=dict)
    texts: list[str] = field(default_factory=list)

    def added_to(self, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
        for record in records:
            record.update(self.records.get(record["estimator"], {}))
            self.added_to(record.get("beside", []))
        return records


def findings(found: Estimation, args: argparse.Namespace) -> Findings:
    """What one estimator cannot give is reported in its place. If none can, that is an error."""
    makers: dict[str, tuple[object, Callable[..., Iterator[Finding]]]] = {
        "responses": (args.response, _responses),
        "margins": (args.margins, _margins),
        "combinations": (args.combination, _combinations),
        "subsamples": (args.by or args.subsamples, _subsamples),
    }
    result = Findings({estimator: {} for estimator in found})
    for key, (wanted, make) in makers.items():
        if not wanted:
            continue
        errors = []
        for estimator, record in result.records.items():
            heading = f"{key.capitalize()}: {theme.label(estimator)} ({estimator})"
            try:
                with stage(f"finding the {key} of {estimator}"):
                    made = list(make(found, estimator, args))
            except (LimitError, NotApplicableError, SpecificationError) as error:
                errors.append(error)
                record.update({key: None, f"{key}_error": error.message})
                result.texts.append(f"{heading}\n{wrapped(worded(error.message, in_command))}")
                continue
            values = [value for value, _ in made]
            record[key] = values[0] if key == "subsamples" else values
            result.texts.append(f"{heading}\n" + "\n\n".join(text for _, text in made if text))
        if errors and len(errors) == len(found):
            raise errors[0]
    return result
