"""An estimator with options of its own is one value, written `id:option:option`."""

import colorsys
import re
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from dpdcore.errors import SpecificationError, unknown
from dpdcore.estimators.base import Estimator
from dpdcore.estimators.gmm.usual import replaced_by_groups
from dpdcore.estimators.model import KINDS, GmmLags, Kind, Model, Options, with_kinds
from dpdcore.estimators.option_texts import OPTION_TEXTS

Lags = tuple[int, int | None]
EVERY_REGRESSOR = "x"
# Labels are drawn as they stand, so a name in one may hold no markup.
NAME = r"[^\W\d_](?:[\w.]{0,58}[^\W_])?"
_LAGS = re.compile(rf"lags(?:-of-(?P<name>{NAME}))?=(?P<range>\d{{1,4}}(?:-\d{{0,4}})?)")
_KIND = re.compile(rf"(?P<name>{NAME})=(?P<kind>{'|'.join(KINDS)})")
# Their values name them.
_BARE = ("transform", "errors")
_PHRASES = {
    "collapse": "collapsed",
    "no-collapse": "not collapsed",
    "fd": "first differences",
    "fod": "orthogonal deviations",
    "robust": "robust errors",
    "classical": "classical errors",
    "small": "n − k",
    "no-small": "no n − k",
    "doubly-corrected": "doubly corrected",
    "mean-lags=auto": "lagged means",
    "no-heteroskedastic": "homoskedastic",
    "exogenous-instruments=shared": "one instrument for x in both equations",
    "exogenous-instruments=split": "an instrument for x in each equation",
    "exogenous-instruments=difference": "exogenous x only in differences",
    "exogenous-instruments=level": "exogenous x only in levels",
}
# Turns of hue and steps of lightness from the estimator's own colour.
_SHADES = (
    *((0.0, 0.21), (0.09, 0.06), (-0.10, 0.04), (0.05, -0.10), (-0.07, 0.24)),
    *((0.10, 0.28), (-0.05, -0.10), (0.14, 0.14), (-0.15, 0.14)),
)
# The commonest variants never share a shade.
_USUAL = ("collapse", "lags=3-", "x=exogenous", "lags=2-3", "lags=2-3:fod", "fod", "h=2")


def option_word(name: str, value: Any) -> str:
    """How a variant sets this field of `Options`."""
    word = name.replace("_", "-")
    if isinstance(value, bool):
        return word if value else f"no-{word}"
    return str(value) if name in _BARE else f"{word}={value}"


def _bared(word: str) -> str:
    """`transform=fod` is `fod`."""
    for name in _BARE:
        word = word.removeprefix(f"{name}=")
    return word


def _words(entry: Estimator) -> dict[str, tuple[str, Any]]:
    return {
        option_word(name, value): (name, value)
        for name, text in OPTION_TEXTS.items()
        if name in entry.options
        for value in text.labels or (True, False)
    }


def offered(entry: Estimator) -> list[str]:
    """The options that a variant of this estimator may have; of lags, by example."""
    lags = ["lags=3-", "lags=2-4", "lags-of-NAME=2-4"] * ("gmm_lags" in entry.options)
    kinds = [f"{EVERY_REGRESSOR}={kind}" for kind in KINDS] * entry.instruments_x
    return [*lags, *kinds, *_words(entry)]


def _read(word: str, entry: Estimator) -> tuple[tuple[str, str], Any]:
    """What a word sets, and to what."""
    word = _bared(word)
    if word in (words := _words(entry)):
        return ("option", words[word][0]), words[word][1]
    if (match := _LAGS.fullmatch(word)) and "gmm_lags" in entry.options:
        lags = GmmLags.parse(f"y:{match['range']}") if _ordered(match["range"]) else None
        if not lags or not (lags.first or match["name"]):
            raise SpecificationError(
                f"'{word}' is not a valid range of lags. Start from 1 or more and put the smaller "
                "lag first, as in lags=2-4, or lags=3- for all from the third."
            )
        return ("lags", match["name"] or ""), (lags.first, lags.last)
    if (match := _KIND.fullmatch(word)) and entry.instruments_x:
        return ("kind", match["name"]), match["kind"]
    if not (valid := offered(entry)):
        raise SpecificationError(f"{entry.id} has no options. Write {entry.id} alone.")
    raise SpecificationError(unknown(f"option of {entry.id} called", word[:80], valid))


def _ordered(span: str) -> bool:
    first, _, last = span.partition("-")
    return not last or int(first) <= int(last)


def phrase(word: str) -> str:
    """An option as a label has it."""
    if match := _LAGS.fullmatch(word):
        first, dash, last = match["range"].partition("-")
        span = f"lags {first}–{last}" if last else f"lags from {first}" if dash else f"lag {first}"
        return span + f" of {match['name']}" * bool(match["name"])
    if match := _KIND.fullmatch(word):
        return f"{match['name']} {match['kind']}"
    word = _bared(word)
    name, equals, value = word.partition("=")
    return _PHRASES.get(word, name.replace("-", " ") + f" = {value}" * bool(equals))


def _shaded(colour: str, shade: int) -> str:
    hue, lightness, saturation = colorsys.rgb_to_hls(*(v / 255 for v in bytes.fromhex(colour[1:])))
    turn, step = _SHADES[shade]
    # Neither too dark for the dark theme nor too pale for the light one.
    lightness = lightness + step if 0.2 <= lightness + step <= 0.7 else lightness - step * 0.7
    parts = colorsys.hls_to_rgb((hue + turn) % 1, lightness, min(saturation, 0.7))
    return "#" + bytes(round(255 * part) for part in parts).hex().upper()


@dataclass(frozen=True, eq=False)
class Variant:
    """options: fields of `Options`, which prevail over those that all estimators share
    lags:    by variable; under "" those of y and of every regressor that has GMM instruments
    kinds:   by regressor; `x` is all of them, unless one has that name
    """

    text: str
    base: Estimator
    options: Mapping[str, Any]
    lags: Mapping[str, Lags]
    kinds: Mapping[str, Kind]

    @classmethod
    def parse(cls, text: str, base: Estimator) -> Self:
        found: dict[str, dict[str, Any]] = {"option": {}, "lags": {}, "kind": {}}
        for word in text.split(":")[1:]:
            (group, name), value = _read(word, base)
            if name in found[group]:
                raise SpecificationError(
                    f"'{text}' sets the same option twice. Leave out '{word}'."
                )
            found[group][name] = value
        return cls(text, base, *found.values())

    @property
    def shade(self) -> int:
        """A small number that tells it from the estimator's other variants."""
        own = self.text.partition(":")[2]
        return _USUAL.index(own) if own in _USUAL else zlib.crc32(own.encode()) % len(_SHADES)

    @cached_property
    def entry(self) -> Estimator:
        phrases = ", ".join(map(phrase, self.text.split(":")[1:]))
        label, colour = f"{self.base.label} ({phrases})", _shaded(self.base.colour, self.shade)
        return replace(self.base, id=self.text, label=label, colour=colour)

    def _stated_kinds(self, model: Model) -> dict[str, Kind]:
        names = [r.name for r in model.regressors if r.name not in model.period_dummies]
        stated = dict(self.kinds)
        if EVERY_REGRESSOR in stated and EVERY_REGRESSOR not in names:
            return dict.fromkeys(names, stated.pop(EVERY_REGRESSOR)) | stated
        return stated

    def objections(self, model: Model) -> Iterator[str]:
        """Each completes "this variant needs"."""
        kinds = self._stated_kinds(model)
        if self.kinds and not model.regressors:
            yield "a regressor, and there is none"
        for name in (*kinds, *filter(None, self.lags)):
            if name not in model.variables or (name == model.y and name in kinds):
                others = ", ".join(v for v in model.variables if v != model.y) or "none"
                yield f"a regressor called {name}, and the model has {others}"
        instrumented = [r.name for r in model.regressors if r.kind != "exogenous"]
        touched = (*kinds, *self.lags, *([model.y, *instrumented] if "" in self.lags else ()))
        for name in replaced_by_groups(model).intersection(touched):
            yield f"the usual instruments of {name}, and this model states its own"
        if model.cluster and self.options.get("errors") == "classical":
            yield f"a model without clusters, and this one is clustered by {model.cluster}"

    def applied(self, model: Model, options: Options) -> tuple[Model, Options]:
        """Applying it again changes nothing."""
        kinds = self._stated_kinds(model)
        if kinds:
            following = (n for n, factors in model.built if any(f in kinds for f, _ in factors))
            model = with_kinds(model, {**dict.fromkeys(following, "exogenous"), **kinds})
        ranges = {lags.name: lags for lags in options.gmm_lags if lags.name not in kinds}
        for name, (first, last) in sorted(self.lags.items()):
            for variable, nearer in ({name: 0} if name else _instrumented(model)).items():
                if variable in model.variables:
                    ranges[variable] = GmmLags(variable, first - nearer, last and last - nearer)
        return model, replace(options, **self.options, gmm_lags=tuple(ranges.values()))


def _instrumented(model: Model) -> dict[str, int]:
    """The variables with GMM instruments, and how much nearer than y's their lags may be."""
    others = (r for r in (*model.regressors, *model.instruments) if r.kind != "exogenous")
    own = {model.y: 0} if model.y_lags else {}
    return own | {r.name: int(r.kind == "predetermined") for r in others}
