"""An analysis as one HTML file that needs no network."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import TypeAlias

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from dpdcore import __version__
from dpdcore.analysis.answer.result import Answer
from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.analysis.stages import Analysis
from dpdcore.analysis.target import Target
from dpdcore.data.examples import EXAMPLES
from dpdcore.estimators.registry import described
from dpdcore.report import theme
from dpdcore.report.export import stata
from dpdcore.report.export.script import python_script
from dpdcore.report.markup import STYLE, html_table
from dpdcore.report.panel import answer, estimates, sample, verdict
from dpdcore.report.panel.diagnostics import declared_table, diagnostics_table
from dpdcore.report.panel.equation import assumptions, equation_html, instrument_table
from dpdcore.report.panel.forest import forest
from dpdcore.report.panel.plain_words import plain_words

Block: TypeAlias = str | pd.DataFrame | go.Figure

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
_PAGE_STYLE = """
body {font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 60rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word}
h2 {margin-top: 2.2rem}
pre {background: #f4f5f7; padding: .8rem; white-space: pre-wrap; font-size: .85rem}
ul, small {color: #555; font-size: .88rem}
"""


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(_tag('li', item) for item in items)}</ul>"


def _block(block: Block) -> str:
    if isinstance(block, str):
        return _tag("p", block)
    if isinstance(block, pd.DataFrame):
        return html_table(block)
    config = {"displaylogo": False, "modeBarButtons": [["toImage"]]}
    figure = go.Figure(block).update_layout(template="plotly_white")
    return str(figure.to_html(config=config, include_plotlyjs=False, full_html=False))


def _answer(found: Answer | str) -> Iterator[str]:
    yield _tag("h2", "Answer")
    if not isinstance(found, Answer):
        yield _block(plain_words(found))
        return
    yield f"<p>{_tag('strong', answer.headline(found))}</p>"
    yield from map(_block, answer.paragraphs(found))
    yield _tag("small", answer.NOT_SEEN)


def _findings(
    results: ComparisonResult, target: Target, labels: Mapping[str, str]
) -> Iterator[str]:
    yield _tag("h2", "Verdict")
    yield _block(verdict.headline(results, target))
    yield verdict.verdict_html(results, target)
    yield _tag("small", f"{verdict.bracket_sentence(results)} {verdict.PROVISO}")
    yield _tag("h2", "Estimates")
    coefficients = estimates.coefficient_table(results, labels=labels)
    yield html_table(coefficients, estimates.statistics_table(results), paper=True)
    yield _tag("small", f"{estimates.STARS} {estimates.error_note(results)}")
    yield _list(map(plain_words, estimates.notes_of(results)))
    yield _block(forest(results, None if target.is_alpha else target.name, labels))
    if results.model.y_lags:
        yield _tag("h2", "Long-run effects and half-life")
        yield html_table(estimates.long_run_table(results, labels=labels), paper=True)
    if results.bootstraps:
        yield _tag("h2", "Confidence sets")
        yield html_table(estimates.interval_table(results))
    yield _tag("h2", "Tests")
    if results.declared.all:
        yield _tag("h3", "What you declared")
        yield html_table(declared_table(results.declared))
    for name, estimate in results.estimates.items():
        yield _tag("h3", theme.label(name))
        yield html_table(diagnostics_table(estimate))


def _data(analysis: Analysis) -> Iterator[str]:
    setup = analysis.setup
    yield _tag("h2", "Data")
    yield _block(sample.sample_sentence(setup))
    yield html_table(sample.account_table(setup, analysis.results, most=50))
    yield _block(sample.coverage_figure(setup))
    yield _block(sample.series_figure(setup, setup.sample.model.y, analysis.labels))
    yield _tag("h3", "How the data were read")
    yield html_table(sample.decision_table(setup.decisions))
    yield _list(map(plain_words, setup.notes))


def _reproduction(analysis: Analysis, command: str | None) -> Iterator[str]:
    yield _tag("h2", "Reproducing this")
    code = {
        "Python": python_script(analysis.specification),
        "Command line": command,
        "Stata": stata.do_file(analysis) if stata.has_equivalent(analysis) else None,
    }
    for title, text in code.items():
        if text:
            yield _tag("h3", title) + _tag("pre", text)
    if code["Stata"]:
        yield _tag("small", "panel.dta is in the Stata download, which --stata also writes.")


def html_report(
    analysis: Analysis,
    command: str | None = None,
    sections: Mapping[str, Sequence[Block]] | None = None,
) -> str:
    """`command` is the `dpd` command that repeats it; `sections` follow the tests."""
    specification, model, results = (
        analysis.specification,
        analysis.setup.sample.model,
        analysis.results,
    )
    title = f"Dynamic panel estimates for {model.stated.y}"
    credit = f" ({EXAMPLES[specification.example].credit})" if specification.example else ""
    origin = f"Data: {', '.join(specification.files) or 'a DataFrame'}{credit}."
    entries = [described(name) for name in results.estimates]
    body = [
        _tag("h1", title),
        _tag("small", f"{origin} Made with DPD Explorer {__version__}."),
        *_answer(analysis.leading),
        _tag("h2", "Model"),
        equation_html(model),
        _block(assumptions(model)),
        *map(_block, analysis.setup.readings),
        html_table(instrument_table(results.instruments, results.estimates))
        if results.instruments
        else "",
        *_findings(results, Target.of(model, specification.target), analysis.labels),
        *(
            _tag("h2", heading) + "".join(map(_block, blocks))
            for heading, blocks in (sections or {}).items()
        ),
        *_data(analysis),
        *_reproduction(analysis, command),
        _tag("h2", "The estimators"),
        _list(f"{e.label} ({e.id}; {e.reference}). {e.explanation}" for e in entries),
    ]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">{_tag("title", title)}'
        f"<style>{_PAGE_STYLE}{STYLE}</style><script>{get_plotlyjs()}</script>"
    )
    content = "\n".join(body)
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{content}\n</body></html>\n'
    )
