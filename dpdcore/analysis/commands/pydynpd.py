"""pydynpd's command strings, alone or in one call of regression.abond."""

import re
from collections.abc import Iterator
from dataclasses import replace

from dpdcore.analysis.commands.programs.samples import SampledTranslation, has_gaps, written_sample
from dpdcore.analysis.commands.programs.weights import refuse_singular_weight
from dpdcore.analysis.commands.translation import Translation
from dpdcore.analysis.sample import Sample
from dpdcore.data.panel import Panel
from dpdcore.data.prepare import Prepared
from dpdcore.errors import DataError, SpecificationError, unknown
from dpdcore.estimators.gmm.rows import lost_by_plm
from dpdcore.estimators.groups import Group
from dpdcore.estimators.model import ROW, Model, Options, Regressor

_QUOTED = r"""(?:"[^"\n]*"|'[^'\n]*')"""
_CALL = re.compile(
    rf"(?:\w+\s*=\s*)?(?:pydynpd\.)?(?:regression\.)?abond\(\s*({_QUOTED})\s*,\s*\w+\s*,"
    rf"\s*\[\s*({_QUOTED})\s*,\s*({_QUOTED})\s*\]\s*(?:,\s*)?\)"
)
_ANY_CALL = re.compile(r"^(?:\w+ *= *)?(?:pydynpd\.)?(?:regression\.)?abond\(", re.MULTILINE)
# No Stata command has a bar without an `if`, an equals sign or a comma before it.
_STRING = re.compile(
    r"(?![^|]*\bif\b)\w[\w.():? \t]*\|[ \t]*(?:gmm|iv|endo|pred)\([^\n\"']*", re.ASCII
)
_TERM = re.compile(r"(?:L(?:(\d{1,3})|\((\d{1,3}):(\d{1,3})\))\.)?([^\W\d]\w*)")
_GROUP = re.compile(r"\s*(gmm|iv|endo|pred)\(((?:[^()]|\([^()]*\))*)\)")
_GMM = re.compile(r"([\w ]+), *(\d{1,4}) *: *(\d{1,4}|\.) *")
_FIRST_LAGS = {"endo": 2, "pred": 1}
_OPTIONS = ("onestep", "iterated", "nolevel", "fod", "timedumm", "collapse", "hqic")

Lags = dict[str, list[int]]


def _unquoted(text: str) -> str:
    return text[1:-1].strip() if re.fullmatch(_QUOTED, text) else text


def is_pydynpd(text: str) -> bool:
    """A call is recognised even in a form that `translate_pydynpd` refuses."""
    return bool(_ANY_CALL.search(text := text.strip()) or _STRING.fullmatch(_unquoted(text)))


def _terms(text: str) -> Lags:
    found: Lags = {}
    for word in text.split():
        if "?" in word:
            raise SpecificationError(
                f"{word} asks pydynpd to search for the number of lags, which is not supported. "
                "Write the last lag, as in L(1:2).y."
            )
        if not (match := _TERM.fullmatch(word)):
            raise SpecificationError(
                f"'{word}' is not a term in pydynpd's syntax. Write x, L1.x or L(1:2).x."
            )
        low, high = sorted(int(end or match[1] or 0) for end in (match[2], match[3]))
        found[match[4]] = sorted({*found.get(match[4], ()), *range(low, high + 1)})
    for name, lags in found.items():
        if lags[-1] - lags[0] >= len(lags):
            raise SpecificationError(
                f"pydynpd allows no gap among the lags of {name}. Add the lags between them."
            )
    return found


def _gmm_group(kind: str, text: str, collapse: bool) -> Group:
    first, last = _FIRST_LAGS.get(kind, 0), None
    if kind == "gmm":
        if not (match := _GMM.fullmatch(text)):
            raise SpecificationError(f"gmm({text}) needs a range of lags, as in gmm(y, 2:4).")
        text, first, last = match[1], int(match[2]), None if match[3] == "." else int(match[3])
    if not re.fullmatch(r"[\w ]+", text):
        raise SpecificationError(f"{kind}({text}) takes only names of variables, without lags.")
    columns = tuple((name, 0) for name in text.split())
    return Group("gmm", columns, "both", first, last, collapse)


def _without_leads(group: Group) -> list[Group]:
    """Beside lag 0 alone, xtabond2 gives the level equations the next change, and pydynpd this."""
    if group.last != 0:
        return [group]
    return [replace(group, equation="diff"), replace(group, equation="level")]


def _instruments(text: str, collapse: bool) -> tuple[list[Group], Lags]:
    """The GMM-style groups, and the standard instruments that are named."""
    if rest := _GROUP.sub("", text).strip():
        raise SpecificationError(
            f"'{rest}' is not an instrument in pydynpd's syntax. Use gmm(), endo(), pred() or iv()."
        )
    parts = _GROUP.findall(text)
    groups = [_gmm_group(kind, inside, collapse) for kind, inside in parts if kind != "iv"]
    standard = _terms(" ".join(inside for kind, inside in parts if kind == "iv"))
    names = [*standard, *(name for group in groups for name, _ in group.columns)]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise SpecificationError(
            f"pydynpd allows {twice} in only one group of instruments. Keep one."
        )
    return groups, standard


def _options(text: str) -> set[str]:
    for word in (words := text.lower().split()):
        if word not in _OPTIONS:
            raise SpecificationError(unknown("option of pydynpd called", word, _OPTIONS))
    if "onestep" in words and "iterated" in words:
        raise SpecificationError("onestep and iterated exclude each other. Keep one.")
    if "fod" in words and "nolevel" not in words:
        raise SpecificationError(
            "pydynpd's option fod is not supported in system GMM, where it builds its instruments "
            "in a way of its own. Add nolevel, or leave fod out."
        )
    return set(words)


def _model(equation: str, instruments: str, words: set[str]) -> Model:
    terms = _terms(equation)
    y = next(iter(terms), "")
    if terms.get(y, [])[:2] != [0, 1]:
        raise SpecificationError(
            "A pydynpd command starts with y and needs the first lag of y, as in y L1.y x."
        )
    groups, standard = _instruments(instruments, "collapse" in words)
    firsts = {name: group.first for group in groups for name, _ in group.columns}
    if firsts.get(y, 2 if y in standard else 0) < 2:
        raise SpecificationError(
            f"The lag of {y} needs instruments from lag 2 or deeper. Write gmm({y}, 2:.)."
        )
    groups = [part for group in groups for part in _without_leads(group)]
    # A regressor that no group names is its own instrument.
    standard |= {n: lags for n, lags in terms.items() if n not in firsts and n not in standard}
    if columns := tuple((name, lag) for name, lags in standard.items() for lag in lags):
        # A missing instrument costs pydynpd no row.
        external = any(lag not in terms.get(name, ()) for name, lag in columns)
        groups.append(Group("iv", columns, mz=external))
    own = terms.pop(y)
    regressors = tuple(Regressor(name, tuple(lags)) for name, lags in terms.items())
    return Model(
        y, own[-1], regressors, (), "timedumm" in words, groups=tuple(groups), only_groups=True
    )


def _first_period(model: Model) -> int:
    """The place in the calendar of pydynpd's first level equation: all instruments exist there."""
    firsts = [group.first - 1 for group in model.groups if group.style == "gmm"]
    standard = [lag for group in model.groups for _, lag in group.columns]
    return max(model.max_lag, *firsts, *standard)


def _starts_late(model: Model) -> bool:
    """pgmm drops early equations too, but only for the nearest GMM-style instrument, and its rule
    is the one that we have."""
    start = _first_period(model)
    if start > model.max_lag + lost_by_plm(model, model.groups):
        raise SpecificationError(
            f"pydynpd leaves out the first {start} periods here, because one instrument starts at "
            "a later lag than the others. That is not supported. Start all gmm() groups at the "
            "same lag, and use no longer lag in iv() than in the model."
        )
    return start > model.max_lag


def _check_deviations(sample: Sample) -> None:
    """pydynpd transforms each variable over its own rows, and lags an instrument afterwards."""
    panel, model = sample.panel, sample.model
    lagged = any(lag for group in model.groups for _, lag in group.columns)
    same = all((panel.observed[name] == panel.observed[model.y]).all() for name in model.variables)
    if lagged or not same or has_gaps(panel.observed[model.y]):
        raise DataError(
            "pydynpd's option fod is not supported where a unit has a gap, a value is missing, or "
            "a standard instrument is a lag: its deviations then differ from ours. Leave fod out."
        )


def _with_shared_dummies(model: Model, panel: Panel) -> Model:
    """In a system, pydynpd's time dummies instrument both equations, and ours only the levels."""
    base = panel.periods[min(_first_period(model), panel.n_periods - 1)]
    if not (base.isdecimal() and panel.time_name.isidentifier()):
        raise DataError(
            "In system GMM, pydynpd's option timedumm is supported only where the time is a whole "
            "number, in a column with a plain name such as year. Make one, or add nolevel."
        )
    dummies = f"ib{base}.{panel.time_name}"
    shared = Group("iv", ((dummies, 0),))
    return replace(
        model,
        time_effects=False,
        regressors=(*model.regressors, Regressor(dummies)),
        groups=(*model.groups, shared),
    )


def _sample(found: Translation, prepared: Prepared) -> Sample:
    sample = written_sample(prepared, found.model, abbreviations=False)
    if not sample.panel.observed[ROW].any(axis=1).all():
        raise DataError(
            "Some period has no row in the table. pydynpd takes lags across such a period, which "
            "is not supported. Number the periods 1, 2, 3 and so on, and use that as the time."
        )
    if found.options.transform == "fod":
        _check_deviations(sample)
    if found.model.time_effects and found.estimators[0].startswith("sys"):
        model = _with_shared_dummies(found.model, sample.panel)
        sample = written_sample(prepared, model, abbreviations=False)
    refuse_singular_weight(found, sample)
    return sample


def _notes(words: set[str], late: bool) -> Iterator[str]:
    if "iterated" in words:
        yield (
            "pydynpd corrects the standard errors of iterated GMM in another way, so they differ "
            "from ours."
        )
    if "onestep" in words:
        yield (
            "pydynpd's AR tests use the two-step moments even after one step, so they differ from "
            "ours."
        )
    if late:
        yield (
            "As in pydynpd, the equations start where the instruments do. The Hansen and AR tests "
            "then follow the R package plm, and may differ from pydynpd's."
        )
    if "nolevel" not in words:
        yield "pydynpd counts the differenced rows as observations, and we count those in levels."


def translate_pydynpd(text: str) -> Translation:
    keys: tuple[str, ...] = ()
    if call := _CALL.fullmatch(text := text.strip()):
        text, keys = call[1], (_unquoted(call[2]), _unquoted(call[3]))
    elif _ANY_CALL.search(text):
        raise SpecificationError(
            "Python code is not run here. Paste pydynpd's command string alone, or one call such "
            'as regression.abond("y L1.y x | gmm(y, 2:4) iv(x)", df, ["id", "year"]).'
        )
    equation, *parts = _unquoted(text).split("|")
    if len(parts) not in (1, 2):
        raise SpecificationError(
            "A pydynpd command has two or three parts, as in y L1.y x | gmm(y, 2:4) | nolevel."
        )
    words = _options("".join(parts[1:]))
    model = _model(equation, parts[0], words)
    late = _starts_late(model)
    options = Options(
        transform="fod" if "fod" in words else "fd", conventions="plm" if late else "own"
    )
    steps = "-iterated" if "iterated" in words else "1" if "onestep" in words else "2"
    estimator = ("dif" if "nolevel" in words else "sys") + steps
    notes = tuple(_notes(words, late))
    return SampledTranslation(
        "pydynpd", model, options, (estimator,), keys=keys, notes=notes, sampler=_sample
    )
