"""A study's process and its settings in sentences, for the notes of a table."""

from collections.abc import Iterator, Sequence

from dpdcore.report import theme
from dpdcore.report.study.settings import setting_text
from dpdcore.simulation.design import Design
from dpdcore.simulation.process import BURN_IN, Process
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.wording import in_prose

_STARTS = {
    "stationary": "The process is stationary from the first period.",
    "burn-in": f"The process starts at zero, and {BURN_IN} periods are discarded.",
    "reduced-variance": "The first deviation from a unit's mean has variance α²/(1 − α²).",
    "off-steady-state": "The first value is centred on the unit's long-run mean multiplied by the "
    "parameter shift.",
}
_EFFECTS = {"normal": "normal", "chi2": "centred χ²"}
_ERRORS = {
    "normal": "standard normal",
    "heavy-tailed": "Student's t with 5 degrees of freedom, scaled to variance 1",
    "heteroskedastic": "normal, with each unit's variance uniform on 0.5 to 1.5",
    "ma1": "MA(1) with the coefficient MA, and have variance 1",
}
# These are in the sentences, and so not among the numbers.
_IN_WORDS = ("start", "effects", "errors", "time_effects", "treat_x")
# These say something about the process even at their defaults.
_ALWAYS = (
    "alpha",
    "n",
    "t",
    "ratio",
    "gamma",
    "x_persistence",
    "x_noise",
    "ma_theta",
    "start_shift",
)


def setting_words(name: str, value: object) -> str:
    symbol = name.replace("_", " ") if name in _IN_WORDS else theme.symbol(name)
    return f"{symbol} = {setting_text(value)}"


def varying_settings(designs: Sequence[Design]) -> list[str]:
    each = [design.settings for design in designs]
    return [name for name in each[0] if len({settings[name] for settings in each}) > 1]


def fixed_numbers(designs: Sequence[Design]) -> list[str]:
    """Such as "N = 100", for each number that is in use and is the same in all designs."""
    first, varying = designs[0], varying_settings(designs)
    values = {name: value for name, value in first.settings.items() if name not in varying}
    if isinstance(first, Process):
        values = {
            name: value
            for name, value in values.items()
            if name not in _IN_WORDS and value is not None and first.uses(name)
            if name in _ALWAYS or value
        }
    return [setting_words(name, value) for name, value in values.items()]


def _regressor(designs: Sequence[Process], used: set[str]) -> Iterator[str]:
    terms = {
        "x_effect": f"{theme.symbol('x_effect')} η(i)",
        "x_endogeneity": "θ v(i,t)",
        "x_feedback": "φ v(i,t−1)",
        "factor": "S μ(i) f(t)",
    }
    further = "".join(f" + {term}" for name, term in terms.items() if name in used)
    yield (
        f"The regressor is x(i,t) = {theme.symbol('x_persistence')} x(i,t−1){further} + e(i,t), "
        "where e is normal."
    )
    kinds = dict.fromkeys(d.model.regressors[0].kind for d in designs if d.model.regressors)
    where = ", as each design requires" if len(kinds) > 1 else ""
    yield f"Estimators that have instruments treat x as {' or '.join(kinds)}{where}."


def _preset(designs: Sequence[Process]) -> Iterator[str]:
    first, varying = designs[0], varying_settings(designs)
    used = {name for design in designs for name, value in design.settings.items() if value}
    has_x = any(design.gamma is not None for design in designs)
    terms = ["α(i) y(i,t−1)" if "alpha_spread" in used else "α y(i,t−1)"]
    if has_x:
        terms.append("γ x(i,t)")
    terms.append("η(i)")
    common = {"time_effects": "τ(t)", "factor": "S λ(i) f(t)"}
    terms += [term for name, term in common.items() if name in used]
    yield f"The panels follow y(i,t) = {' + '.join(terms)} + v(i,t), and ratio is var(η) / var(v)."
    if has_x:
        yield from _regressor(designs, used)
    if not {"effects", "errors"} & {*varying}:
        yield (
            f"The unit effects η are {_EFFECTS[first.effects]}, and the errors v are "
            f"{_ERRORS[first.errors]}."
        )
    if "start" not in varying:
        yield _STARTS[first.start]
    meanings = {
        "time_effects": "The time effects τ are standard normal, and the model has time dummies.",
        "alpha_spread": "Each unit's α(i) is uniform on α ± D.",
        "factor": "All units share the factor f, each with its own loading.",
        "noise": "y is observed with a measurement error whose variance is the parameter noise.",
        "missing": "Units enter late or leave early, and the parameter missing is the share of "
        "observations lost.",
    }
    yield from (text for name, text in meanings.items() if name in used)


def _written(design: WrittenProcess) -> Iterator[str]:
    """A param line is left out, since the study may have set another value."""
    lines = (" ".join(line.partition("#")[0].split()) for line in design.equations.splitlines())
    text = "; ".join(line for line in lines if line and not line.startswith("param "))
    if design.function:
        yield f"The panels come from the Python function {design.function}, with: {text}."
    else:
        yield f"The panels follow these equations, where L. is the lag: {text}."


def process_notes(designs: Sequence[Design]) -> list[str]:
    first = designs[0]
    if isinstance(first, WrittenProcess):
        notes = list(_written(first))
    else:
        notes = list(_preset([design for design in designs if isinstance(design, Process)]))
    notes.append("There are N units and T observed periods.")
    if fixed := fixed_numbers(designs):
        notes.append(f"Throughout, {in_prose(fixed)}.")
    return notes
