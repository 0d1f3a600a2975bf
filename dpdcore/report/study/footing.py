"""What a figure rests on: the settings that it holds fixed, and the replications that arrived."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import fields

import plotly.graph_objects as go

from dpdcore.estimators.model import Options
from dpdcore.estimators.option_texts import OPTION_TEXTS
from dpdcore.report import theme
from dpdcore.report.study.settings import setting_text
from dpdcore.simulation.design import CELL_COLUMNS, Design
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.wording import in_prose

_WORDS = {
    "ratio": "variance ratio = {}",
    "start": "{} start",
    "effects": "{} unit effects",
    "errors": "{} errors",
    "time_effects": "time effects",
    "treat_x": "x treated as {}",
}
_DEFAULTS = {item.name: item.default for item in fields(Process)}
_VALUES = {"ma1": "MA(1)", "chi2": "χ²"}
# A figure's title does not wrap, and a phone has room for about this many characters.
_LINE = 78
_LINE_PIXELS, _AXIS_PIXELS = 19, 48


def setting_phrase(name: str, value: object) -> str:
    text = setting_text(value)
    pattern = _WORDS.get(name, theme.symbol(name) + " = {}")
    return pattern.format(_VALUES.get(text, text))


def option_phrases(options: Options) -> Iterator[str]:
    if options.gmm_lags:
        yield f"instrument lags {' '.join(map(str, options.gmm_lags))}"
    for name, text in OPTION_TEXTS.items():
        value = getattr(options, name)
        if value == getattr(Options, name):
            continue
        if value is True:
            yield text.label
        else:
            yield f"{text.label}: {text.labels[value] if text.labels else setting_text(value)}"


def fixed_settings(
    designs: Sequence[Design], options: Options, axes: Collection[str] = ()
) -> list[str]:
    """α, N, T and the ratio, and every other setting that is off its default. Those that differ
    between the designs, or are `axes`, are left out."""
    phrases = ["your own world"] if isinstance(designs[0], WrittenProcess) else []
    each = [design.settings for design in designs]
    for name in each[0]:
        value, *others = {settings[name] for settings in each}
        if others or name in axes:
            continue
        # These two depart from the textbook's world even at their defaults.
        is_switched_on = name in ("ma_theta", "start_shift") and designs[0].uses(name)
        if name in CELL_COLUMNS or value != _DEFAULTS.get(name) or is_switched_on:
            phrases.append(setting_phrase(name, value))
    return [*phrases, *option_phrases(options)]


def replications(arrived: Iterable[int], planned: int) -> str:
    """Such as "400 replications", or "100 to 200 of 400 replications"."""
    counts = sorted(set(arrived)) or [0]
    if counts == [planned]:
        return f"{planned:,} replications"
    span = f"{counts[0]:,}" if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,}"
    return f"{span} of {planned:,} replications"


def _absent(result: StudyResult) -> list[tuple[Design, str]]:
    pairs = result.study.pairs
    return [pair for pair in pairs if pair not in result.draws and pair not in result.refusals]


def basis(result: StudyResult) -> str:
    """The replications that have arrived, and in how many designs if some have none."""
    study = result.study
    if result.complete:
        return replications([study.reps], study.reps)
    text = replications((draws.reps for draws in result.draws.values()), study.reps)
    designs, lacking = set(study.processes), {design for design, _ in _absent(result)}
    if lacking and len(designs) > 1:
        text += f", with {len(lacking):,} of {len(designs):,} designs missing"
    return text


def qualified(headline: str, result: StudyResult) -> str:
    """The headline of a partial result first says how little it rests on."""
    if result.complete:
        return headline
    return f"Partial result from {basis(result)}. {headline}".strip()


def partial_note(result: StudyResult) -> str:
    """For under a table. It is empty once the result is complete."""
    if result.complete:
        return ""
    note = f"These numbers are partial: they are based on {basis(result)}."
    arrived = {name for _, name in result.draws}
    if names := dict.fromkeys(name for _, name in _absent(result) if name not in arrived):
        note += f" Nothing has been computed for {in_prose([theme.label(n) for n in names])}."
    return note


def failure_notes(result: StudyResult) -> list[str]:
    failures: Counter[tuple[str, str]] = Counter()
    reps: Counter[str] = Counter()
    for draws in result.draws.values():
        reps[draws.estimator] += draws.reps
        if draws.failed:
            failures.update({(draws.estimator, why): n for why, n in draws.failures.items()})
    return [
        f"{theme.label(estimator)} failed in {count:,} of {reps[estimator]:,} replications, "
        f"because {reason}. The measures use only the other replications."
        for (estimator, reason), count in failures.items()
    ]


def power_null(study: Study, parameter: str) -> str:
    """The null hypothesis that the measure `power` tests, as in "α = 0.4"."""
    truths = {design.targets[design.target(parameter)] for design in study.processes}
    symbol = theme.target_symbol(parameter)
    if study.null is not None:
        return f"{symbol} = {study.null:g}"
    if len(truths) == 1 and math.isfinite(null := round(truths.pop() - 0.1, 10)):
        return f"{symbol} = {null:g}, which is 0.1 below the true value"
    return f"{symbol} = the true value − 0.1"


def footing(result: StudyResult, axes: Collection[str] = ()) -> list[str]:
    """The phrases for `with_footing`. `axes` vary in the figure, though perhaps not in `result`."""
    study = result.study
    return [*fixed_settings(study.processes, study.options, axes), basis(result)]


def with_footing(figure: go.Figure, phrases: Sequence[str]) -> go.Figure:
    """Write the phrases under the figure as its title, so that a download has them too."""
    lines = [phrases[0]]
    for phrase in phrases[1:]:
        if len(lines[-1]) + len(phrase) + 2 > _LINE:
            lines[-1] += ","
            lines.append(phrase)
        else:
            lines[-1] += f", {phrase}"
    # Plotly anchors a title by its first line, so the others need room below it.
    figure.layout.title = {
        **{"text": "<br>".join(lines), "font": {"size": 12, "weight": 400}},
        **{"x": 0, "xanchor": "left", "y": 0, "yref": "container", "yanchor": "bottom"},
        "pad": {"b": 5 + _LINE_PIXELS * (len(lines) - 1)},
    }
    axis = 0 if figure.layout.scene.domain.x else _AXIS_PIXELS
    figure.layout.margin.b = axis + _LINE_PIXELS * len(lines)
    return figure
