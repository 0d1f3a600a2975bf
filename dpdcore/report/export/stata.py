"""The equivalent Stata commands, as a do-file."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from dpdcore.analysis.sample import Sample
from dpdcore.analysis.stages import Analysis
from dpdcore.data.panel import Panel
from dpdcore.estimators.conventions import RULES
from dpdcore.estimators.groups import Group, Lagged
from dpdcore.estimators.model import CONSTANT, ROW, Options
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.inference.estimate import Estimate
from dpdcore.inference.instrument_sets import InstrumentSet
from dpdcore.inference.small_sample import units_are_nested
from dpdcore.report.export.stata_data import data_file, plain_names

EQUIVALENT = tuple(name for name, entry in ESTIMATORS.items() if entry.stata)
_INITIAL = {"ah-level": "ah", "dif1": "ab", "sys1": "bb"}
_INSTALLED = ("xtabond2", "xtlsdvc")


def _varlist(columns: Lagged, names: Mapping[str, str]) -> list[str]:
    return [{0: "", 1: "L."}.get(lag, f"L{lag}.") + names[name] for name, lag in columns]


def _dummies(terms: Iterable[str], panel: Panel) -> list[str]:
    numbered = {f"{panel.time_name}[{p}]": f"td{t}" for t, p in enumerate(panel.periods, 1)}
    return [numbered[term] for term in terms if term != CONSTANT]


def _obstacle(estimate: Estimate, found: InstrumentSet | None, sample: Sample) -> str | None:
    program, options = estimate.entry.stata, estimate.options
    if program is None or (program == "xtabond2" and found is None):
        return "none of xtabond2, xtlsdvc, xtreg and regress is written for it"
    if found and estimate.model.marking == "xtlsdvc":
        return "xtlsdvc deletes the rows that its condition excludes, and xtabond2 does not"
    if program == "xtlsdvc" and estimate.model.where and estimate.model.marking != "xtlsdvc":
        return "xtlsdvc deletes the rows that a condition excludes, and this fit keeps them as lags"
    if found and found.options.doubly_corrected and options.errors == "robust":
        return "xtabond2 has no doubly corrected standard errors"
    if found and found.options.h == "half" and found.equations == "system":
        return "xtabond2 cannot halve the level block of the weight matrix"
    if (
        program == "xtlsdvc"
        and options.first_step != "ah-level"
        and (options.collapse or options.gmm_lags)
    ):
        return "xtlsdvc cannot collapse or limit its first step's instruments"
    if program == "xtreg" and not units_are_nested(sample.panel, estimate.model):
        return "xtreg needs each unit to lie in one cluster"
    return None


def _line(
    program: str, estimate: Estimate, sample: Sample, terms: list[str], settings: Iterable[str]
) -> str:
    model, names = estimate.model, plain_names(sample)
    dummies = _dummies(estimate.fit.terms[len(model.terms) :], sample.panel)
    words = [program, names[model.y], *terms, *dummies]
    words += ["if", names[model.where]] if model.where else []
    options = " ".join(settings)
    return " ".join(words) + f", {options}" * bool(options)


def _groups(found: InstrumentSet, sample: Sample) -> Iterator[str]:
    names, system = plain_names(sample), found.equations == "system"
    for group in found.stated:
        stated = group if system else replace(group, equation="both", split=False)
        yield stated.written(_varlist(group.columns, names))
    panel = sample.panel
    dummies = (
        (_dummies(found.fixed, panel), "level" if system else "both"),
        (_dummies((f"{panel.time_name}[{period}]" for period in found.bridges), panel), "diff"),
    )
    for members, place in dummies:
        if members:
            yield Group("iv", ((ROW, 0),), place).written(members)  # type: ignore[arg-type]


def _beyond_xtabond2(estimate: Estimate, options: Options) -> list[str]:
    """The settings that xtabond2 has no option for, where they change the fit."""
    hansen = estimate.tests["hansen"]
    singular = bool(hansen.df and hansen.reason)
    filed_at_gaps = estimate.model.cluster and options.transform == "fod"
    settings = ["--small"] if options.small else []
    # Our own rules and xtabond2's part only at a singular weight, or at a gap in a cluster.
    differs = options.rules != RULES["own"] or singular or filed_at_gaps
    if differs and options.rules != RULES["xtabond2"]:
        settings.append(f"--conventions {options.conventions}")
    return settings


def _remarked(line: str, settings: list[str]) -> str:
    return line + f" // dpd: {' '.join(settings)}" * bool(settings)


def xtabond2(estimate: Estimate, found: InstrumentSet, sample: Sample) -> str:
    options, cluster = found.options, estimate.model.cluster
    h = 2 if options.h == "half" else options.h
    switches = {
        "noleveleq": found.equations == "difference",
        "noconstant": CONSTANT not in found.fixed,
        "orthogonal": options.transform == "fod",
        f"h({h})": h != 3,
        "twostep": estimate.entry.steps == 2,
        "robust": options.errors == "robust",
        f"cluster({plain_names(sample).get(cluster or '')})": cluster,
        "small": estimate.options.small_sample,
        f"artests({estimate.options.ar_tests})": estimate.options.ar_tests != 2,
    }
    settings = [*_groups(found, sample), *(name for name, on in switches.items() if on)]
    terms = _varlist(estimate.model.lagged, plain_names(sample))
    line = _line("xtabond2", estimate, sample, terms, settings)
    return _remarked(line, _beyond_xtabond2(estimate, options))


def _least_squares(estimate: Estimate, sample: Sample) -> str:
    model, options, pooled = estimate.model, estimate.options, estimate.entry.stata == "regress"
    names = plain_names(sample)
    clustered = f"cluster {names.get(model.cluster or '', 'unit_id')}"
    switches = {
        "fe": not pooled,
        "noconstant": pooled and not options.constant,
        f"vce({'robust' if model.independent_rows else clustered})": options.errors == "robust",
    }
    settings = (name for name, on in switches.items() if on)
    terms = _varlist(model.lagged, names)
    line = _line("regress" if pooled else "xtreg", estimate, sample, terms, settings)
    return _remarked(line, ["--no-small-sample"] * (not options.small_sample))


def _lags_as_columns(sample: Sample) -> Lagged:
    """xtlsdvc takes no time-series operators."""
    model = sample.model
    return tuple((name, lag) for name, lag in model.lagged[model.y_lags :] if lag)


def _xtlsdvc(estimate: Estimate, sample: Sample) -> str:
    options, draws = estimate.options, estimate.options.bootstrap_errors
    settings = [f"initial({_INITIAL[options.first_step]})", f"bias({options.order})"]
    settings += [f"vcov({draws})"] * bool(draws)
    model, names = estimate.model, plain_names(sample, _lags_as_columns(sample))
    return _line("xtlsdvc", estimate, sample, [names[term] for term in model.terms[1:]], settings)


def commands(analysis: Analysis) -> dict[str, str]:
    """Estimator -> its command, for those that have one."""
    sample, results, lines = analysis.setup.sample, analysis.results, {}
    for name, estimate in results.estimates.items():
        if _obstacle(estimate, found := results.instruments.get(name), sample):
            continue
        if found:
            lines[name] = xtabond2(estimate, found, sample)
        elif estimate.entry.stata == "xtlsdvc":
            lines[name] = _xtlsdvc(estimate, sample)
        else:
            lines[name] = _least_squares(estimate, sample)
    return lines


def omissions(analysis: Analysis) -> list[str]:
    """A sentence for each estimator that the do-file has no command for."""
    results, sample = analysis.results, analysis.setup.sample
    return [
        f"{name} has no Stata form in the do-file: {obstacle}."
        for name, estimate in results.estimates.items()
        if (obstacle := _obstacle(estimate, results.instruments.get(name), sample))
    ]


def do_file(analysis: Analysis) -> str:
    found = commands(analysis)
    programs = [line.split()[0] for line in found.values()]
    if any(" initial(bb)" in line for line in found.values()):
        programs.append("xtabond2")  # xtlsdvc calls it
    lines = [
        f"* Needs {name}: ssc install {name}"
        for name in dict.fromkeys(programs)
        if name in _INSTALLED
    ]
    if any("// dpd:" in line for line in found.values()):
        lines.append(
            "* After // dpd: stands a setting of ours that Stata lacks: its numbers may differ."
        )
    if analysis.results.model.growth:
        lines.append(
            "* The growth regression is written in levels, so the lag's coefficient is alpha."
        )
    if analysis.specification.preparation.derive:
        lines.append("* panel.dta holds the data after the steps that steps.txt lists.")
    if any(line.startswith("xtabond2") and " cluster(" in line for line in found.values()):
        lines += [
            "* xtabond2 allows cluster() only in this mode.",
            "mata: mata set matafavor speed",
        ]
    lines += ["use panel.dta, clear", "xtset unit_id period"]
    for name, line in found.items():
        lines += ["", f"* {name}", line]
    if left_out := omissions(analysis):
        lines += ["", *(f"* {sentence}" for sentence in left_out)]
    return "\n".join([*lines, ""])


def has_equivalent(analysis: Analysis) -> bool:
    return bool(commands(analysis))


def stata_archive(analysis: Analysis) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("estimate.do", do_file(analysis))
        sample = analysis.setup.sample
        needs_columns = any(line.startswith("xtlsdvc") for line in commands(analysis).values())
        lags = _lags_as_columns(sample) if needs_columns else ()
        archive.writestr("panel.dta", data_file(sample, lags))
        # Not in the do-file, where a user's text could become a command.
        if steps := analysis.specification.preparation.derive:
            lines = (f"{number}. {step}\n" for number, step in enumerate(steps, 1))
            archive.writestr("steps.txt", "".join(lines))
    return file.getvalue()
