"""Released functions that nothing here calls any more. `renamed` says where they were."""

import math
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from dpdcore.analysis import keywords as api
from dpdcore.analysis.comparison import DEFAULT_ESTIMATORS, ComparisonResult
from dpdcore.analysis.keywords import changed_fields
from dpdcore.analysis.sample import Sample, model_keywords, sample_of
from dpdcore.analysis.stages import Specification
from dpdcore.api.keywords import words
from dpdcore.bootstrap.settings import BootstrapSettings
from dpdcore.cli.flags.intervals import DEFAULT_INTERVALS
from dpdcore.data.files.choices import Choices
from dpdcore.data.files.reading import read
from dpdcore.data.prepare import Preparation, prepare
from dpdcore.errors import raise_together, unknown
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.registry import lookup
from dpdcore.jobs.service import Progress
from dpdcore.report import theme
from dpdcore.report.export.command import flags_for_keywords
from dpdcore.report.panel.estimates import persistence_name


def settings_of(keywords: dict[str, Any], *kinds: type[Any]) -> list[Any]:
    defaults = {item.name: item.default for kind in kinds for item in fields(kind)}
    raise_together(unknown("keyword", name, defaults) for name in keywords if name not in defaults)
    given = {k: words(v) if defaults[k] == () else v for k, v in keywords.items()}
    return [api.settings_from(given, kind) for kind in kinds]


def _parsed(args: Namespace, kind: type[api.Settings]) -> api.Settings:
    given = {k: tuple(v) if isinstance(v, list) else v for k, v in vars(args).items()}
    return api.settings_from({k: v for k, v in given.items() if v is not None}, kind)


def choices_from(args: Namespace) -> Choices:
    return _parsed(args, Choices)


def preparation_from(args: Namespace) -> Preparation:
    return _parsed(args, Preparation)


def options_from(args: Namespace) -> Options:
    return _parsed(args, Options)


def settings_from(args: Namespace) -> BootstrapSettings:
    return _parsed(args, BootstrapSettings)


def intervals_from(args: Namespace) -> tuple[str, ...]:
    return tuple(dict.fromkeys(args.intervals))


def model_from(args: Namespace) -> Model:
    return api.model_from(vars(args))


def sample_from(args: Namespace) -> tuple[Sample, tuple[str, ...]]:
    reading = read(args.files, choices_from(args))
    prepared = prepare(reading.frame, reading.unit, reading.time, preparation_from(args))
    sample = sample_of(prepared, reading.unit, reading.time, model_from(args))
    return sample, (*reading.notes, *prepared.notes)


def recipe_from(args: Namespace) -> Specification:
    return Specification(
        tuple(args.files),
        choices_from(args),
        preparation_from(args),
        model_from(args),
        options_from(args),
        tuple(args.estimators or DEFAULT_ESTIMATORS),
        intervals_from(args),
        settings_from(args),
        tuple(args.intervals_for),
    )


def flags_for(choices: Choices, preparation: Preparation) -> list[str]:
    return flags_for_keywords(changed_fields(choices) | changed_fields(preparation))


def flags_for_model(model: Model) -> list[str]:
    return flags_for_keywords(model_keywords(model))


def flags_for_options(options: Options) -> list[str]:
    return flags_for_keywords(changed_fields(options))


def flags_for_intervals(intervals: tuple[str, ...], settings: BootstrapSettings) -> list[str]:
    keywords = {} if intervals in (DEFAULT_INTERVALS, ()) else {"intervals": intervals}
    changed = {name: value for name, value in changed_fields(settings).items() if name != "seed"}
    return flags_for_keywords(keywords | changed)


def headline(results: ComparisonResult) -> str:
    """Where the estimates of persistence lie against the pooled-within bracket (Bond 2002)."""
    values = {name: results.persistence(name)[0] for name in results.estimates}
    values = {name: value for name, value in values.items() if not math.isnan(value)}
    what = persistence_name(results)
    if not values:
        return f"No estimator could estimate {what}."
    if not results.bracket:
        low, high = min(values.values()), max(values.values())
        if len(values) == 1:
            return f"{theme.label(next(iter(values)))} puts {what} at {low:.3f}."
        return f"The estimates of {what} run from {low:.3f} to {high:.3f}."
    within, pooled = results.bracket
    if within > pooled:
        return (
            f"Within puts {what} at {within:.3f}, above pooled OLS at {pooled:.3f}. The reverse "
            "is expected, so the two give no bracket here: unit effects may be small, or the "
            "model may be wrong."
        )
    opening = f"Within and pooled OLS bracket {what} between {within:.3f} and {pooled:.3f}."
    others = {name: value for name, value in values.items() if not lookup(name).bracket}
    outside = [f"{n} ({value:.3f})" for n, value in others.items() if not within <= value <= pooled]
    if outside:
        return f"{opening} Outside it, and so in doubt: {', '.join(outside)}."
    return opening + " Every other estimate lies inside." * bool(others)


@contextmanager
def progress_line() -> Iterator[Progress | None]:
    """A percentage that rewrites itself, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    try:
        yield lambda share: print(f"\rcomputing {share:4.0%}", end="", file=sys.stderr, flush=True)
    finally:
        print("\r" + " " * 14, end="\r", file=sys.stderr)
