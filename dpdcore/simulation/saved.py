"""A finished study as one file, and its replications as a long table.

The file is a zip archive of `study.json` and NumPy arrays; docs/explorer.md describes it. Nothing
in it is ever run, and nothing read from it goes near the cache.
"""

import io
import json
import math
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from tokenize import TokenError
from typing import Any, Literal, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
from numpy.lib import format as npy

from dpdcore import __version__
from dpdcore.errors import DataError, DpdError, LimitError, NotApplicableError, SpecificationError
from dpdcore.estimators.base import Failure
from dpdcore.estimators.model import LATER_OPTIONS, ONE_PANEL_OPTIONS, GmmLags, Options
from dpdcore.estimators.own.adapter import NAME
from dpdcore.estimators.registry import described
from dpdcore.memory import check_memory, format_bytes
from dpdcore.simulation.design import Design, design_columns, row_of
from dpdcore.simulation.fits import long_run_keys
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Draws, Study, StudyResult
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.tasks import METHOD_VERSION, stated_fields

FORMAT = "dpd-study"
FORMAT_VERSION = 1
SUFFIX = ".dpdstudy"
MAX_BYTES = 1_000_000_000  # unpacked
_MAX_INDEX_BYTES = 50_000_000
_INDEX = "study.json"
_CORE = ("estimates", "std_errors", "failure")
_UPGRADE = "It was saved by a newer DPD Explorer: upgrade to open it."
# What zipfile, json, NumPy and the dataclasses raise on bytes that are not what they expect.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ValueError, TypeError, LookupError, AttributeError, OverflowError),
    *(TokenError, SyntaxError),  # NumPy reads an array's header as Python text
)
# The JSON type of each key of the index, and of an entry in its results.
_INDEX_TYPES = {
    **dict.fromkeys(("format", "release"), str),
    **dict.fromkeys(("version", "method_version", "reps", "seed"), int),
    **dict.fromkeys(("designs", "estimators", "own_estimators", "results"), list),
    **{"options": dict, "tests": bool, "shared_draws": bool, "level": float, "view": dict},
    "null": float,
}
_WRITTEN_TYPES = {"equations": str, "n": int, "t": int, "parameters": dict, "function": str}
_ENTRY_TYPES = {"design": int, "estimator": str, "refusal": str, "arrays": list}


@dataclass(frozen=True, eq=False)
class SavedStudy(StudyResult):
    """level: the confidence level in use when it was saved; release: the version that saved it;
    view: the page's controls that chose the figure, by their keys in a link."""

    level: float
    release: str
    method_version: int
    view: Mapping[str, str] = field(default_factory=dict)

    @property
    def reproducible(self) -> bool:
        """Whether this release computes the same numbers from the same settings."""
        return self.method_version == METHOD_VERSION


def _require_complete(result: StudyResult) -> None:
    if not result.complete:
        raise NotApplicableError("This study is not finished. Let it run to its end, then save it.")


def _check_size(unpacked: int) -> None:
    if unpacked > MAX_BYTES:
        raise LimitError(
            f"This study unpacks to {format_bytes(unpacked)}, and a saved study may hold "
            f"{format_bytes(MAX_BYTES)}. Use fewer replications, designs or estimators."
        )


def save_study(
    result: StudyResult, level: float = 0.95, view: Mapping[str, str] | None = None
) -> bytes:
    """The same result always gives the same bytes."""
    _require_complete(result)
    study = result.study
    designs = {process: number for number, process in enumerate(dict.fromkeys(study.processes))}
    entries, members = [], {}
    for number, pair in enumerate(study.pairs):
        entry: dict[str, Any] = {"design": designs[pair[0]], "estimator": pair[1]}
        if draws := result.draws.get(pair):
            arrays = {**{name: getattr(draws, name) for name in _CORE}, **draws.extras}
            entry["arrays"] = list(arrays)
            members.update({f"{number}/{name}.npy": _npy(array) for name, array in arrays.items()})
        else:
            entry["refusal"] = result.refusals[pair]
        entries.append(entry)
    own = [name for name in study.estimators if described(name).own]
    saved = result if isinstance(result, SavedStudy) else None
    if view is None and saved:
        view = saved.view
    index = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "release": saved.release if saved else __version__,
        "method_version": saved.method_version if saved else METHOD_VERSION,
        "designs": [_design(process) for process in designs],
        "estimators": study.estimators,
        **({"own_estimators": own} if own else {}),
        "options": _options(study.options),
        **({"tests": True} if study.tests else {}),
        **({"shared_draws": True} if study.shared_draws else {}),
        **({} if study.null is None else {"null": float(study.null)}),
        "reps": int(study.reps),
        "seed": study.seed,
        "level": level,
        **({"view": dict(view)} if view else {}),
        "results": entries,
    }
    return _zipped(
        {_INDEX: json.dumps(index, indent=1, default=np.generic.item).encode(), **members}
    )


def _design(process: Design) -> dict[str, Any]:
    """A later setting is left out at its default, so that earlier releases can open the file."""
    if isinstance(process, WrittenProcess):
        own = {"function": process.function} if process.function else {}
        sizes = {"n": process.n, "t": process.t}
        return {
            "equations": process.equations,
            **sizes,
            "parameters": dict(process.parameters),
            **own,
        }
    stated = stated_fields(process)
    return {name: value for name, value in asdict(process).items() if name in stated}


def _options(options: Options) -> dict[str, Any]:
    """As `_design`."""
    unstated = (name for name in LATER_OPTIONS if getattr(options, name) == getattr(Options, name))
    left_out = {*ONE_PANEL_OPTIONS, *unstated}
    return {name: value for name, value in asdict(options).items() if name not in left_out}


def _npy(array: Any) -> bytes:
    buffer = io.BytesIO()
    npy.write_array(buffer, np.ascontiguousarray(array), version=(1, 0), allow_pickle=False)
    return buffer.getvalue()


def _zipped(members: Mapping[str, bytes]) -> bytes:
    _check_size(sum(map(len, members.values())))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def open_study(data: bytes) -> SavedStudy:
    """The study and its results as they were saved. Nothing is computed."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            _check_size(unpacked)
            check_memory(unpacked, "This study", "Open it on a larger machine.")
            return _read(archive)
    except SpecificationError as error:
        raise DataError(
            f"This study has a setting that is not valid. {error} The file is damaged, or a newer "
            "DPD Explorer saved it. Save the study again, or upgrade."
        ) from error
    except DpdError:
        raise
    except _DAMAGE as error:
        raise DataError(
            f"This file is not a saved study, or it is damaged. Choose a {SUFFIX} file, or save "
            "the study again."
        ) from error


def _expect(holds: object) -> None:
    if not holds:
        raise ValueError("The file breaks its format.")


def _expect_types(values: Any, types: Mapping[str, type]) -> None:
    _expect(isinstance(values, dict))
    _expect(all(type(values[key]) is kind for key, kind in types.items() if key in values))


def _fits(value: Any, annotation: Any) -> bool:
    """Whether a value from JSON is of the type that a setting declares."""
    if annotation is bool:
        # Python's callers may have written a switch as 0, 1 or None.
        return value in (0, 1, None)
    if annotation is int:
        return type(value) in (int, float) and value % 1 == 0
    if annotation is float:
        return type(value) in (int, float)
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return any(_fits(value, type(choice)) for choice in parts)
    if origin is tuple:
        return isinstance(value, tuple | list) and all(_fits(item, parts[0]) for item in value)
    if parts:
        return any(_fits(value, part) for part in parts)
    return isinstance(value, annotation)


def _member(archive: zipfile.ZipFile, name: str, most: int) -> bytes:
    member = archive.getinfo(name)
    _expect(member.file_size <= most)
    _expect(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED))
    with archive.open(member) as stream:
        # A bounded read: the stated size may be false.
        return stream.read(member.file_size + 1)


def _settings(kind: type[Any], values: Mapping[str, Any]) -> Any:
    """A setting that the file lacks takes its default. One unknown here would misdescribe the
    results if it were ignored."""
    known, annotations = {item.name for item in fields(kind)}, get_type_hints(kind)
    for name, value in values.items():
        if name not in known:
            raise DataError(f"This study has a setting, '{name[:40]}', not known here. {_UPGRADE}")
        _expect(_fits(value, annotations[name]))
    return kind(**values)


def _process(design: Mapping[str, Any]) -> Design:
    if "equations" not in design:
        preset: Process = _settings(Process, design)
        return preset
    _expect_types(design, _WRITTEN_TYPES)
    _expect(design.keys() <= _WRITTEN_TYPES.keys())
    _expect(all(_fits(value, float) for value in design["parameters"].values()))
    return WrittenProcess(**{**design, "parameters": tuple(design["parameters"].items())})


def _study(index: Mapping[str, Any]) -> Study:
    _expect_types(index["options"], {"gmm_lags": list})
    lags = tuple(_settings(GmmLags, item) for item in index["options"].get("gmm_lags", ()))
    own = tuple(index.get("own_estimators", ()))
    _expect(index["designs"] and index["estimators"] and all(map(NAME.fullmatch, own)))
    _expect(_fits(index["estimators"], tuple[str, ...]))
    designs = tuple(map(_process, index["designs"]))
    _expect(len({getattr(design, "equations", None) for design in designs}) == 1)
    _expect(math.isfinite(index.get("null", 0)))
    return Study(
        designs,
        tuple(dict.fromkeys(index["estimators"])),
        _settings(Options, {**index["options"], "gmm_lags": lags}),
        index["reps"],
        index["seed"],
        own,
        index.get("tests") is True,
        index.get("shared_draws") is True,
        index.get("null"),
    )


def _array(archive: zipfile.ZipFile, name: str, shape: tuple[int, ...]) -> Any:
    stream = io.BytesIO(_member(archive, name, MAX_BYTES))
    _expect(npy.read_magic(stream) == (1, 0))
    found, by_column, dtype = npy.read_array_header_1_0(stream)
    _expect(found == shape and not by_column and dtype.kind in "biuf")
    return np.frombuffer(stream.read(), dtype).reshape(shape)


def _draws(
    archive: zipfile.ZipFile, number: int, names: list[str], pair: tuple[Design, str], study: Study
) -> Draws:
    reps = study.reps
    shapes = dict.fromkeys(_CORE[:2], (reps, len(pair[0].truth)))
    arrays = {
        name: _array(archive, f"{number}/{name}.npy", shapes.get(name, (reps,)))
        for name in dict.fromkeys(names)
    }
    estimates, std_errors, failure = (arrays.pop(name) for name in _CORE)
    _expect(estimates.dtype.kind == std_errors.dtype.kind == "f" and failure.dtype.kind in "iu")
    _expect(np.isin(failure, list(Failure)).all())
    errors = std_errors[failure == 0]
    not_given = np.isnan(errors) & (pair[1] in study.own)
    _expect(np.isfinite(estimates[failure == 0]).all() and ((errors >= 0) | not_given).all())
    if isinstance(process := pair[0], WrittenProcess):
        effects = range(len(process.targets) - len(process.truth))
        _expect(all(key in arrays for place in effects for key in long_run_keys(place)))
    return Draws(*pair, estimates, std_errors, failure, arrays, study.null)


def _read(archive: zipfile.ZipFile) -> SavedStudy:
    index = json.loads(_member(archive, _INDEX, _MAX_INDEX_BYTES))
    # JSON can spell half of a character, which could never be printed.
    json.dumps(index, ensure_ascii=False).encode()
    _expect(index["format"] == FORMAT and type(index["version"]) is int and index["version"] >= 1)
    if index["version"] > FORMAT_VERSION:
        raise DataError(
            f"This study is in format {index['version']}, and this release reads up to format "
            f"{FORMAT_VERSION}. {_UPGRADE}"
        )
    _expect_types(index, _INDEX_TYPES)
    study, draws, refusals = _study(index), {}, {}
    unread = {name for name in archive.namelist() if re.fullmatch(r"\d+/.*\.npy", name)}
    for number, entry in enumerate(index["results"]):
        _expect_types(entry, _ENTRY_TYPES)
        _expect(entry["design"] >= 0)
        pair = study.processes[entry["design"]], entry["estimator"]
        if "refusal" in entry:
            refusals[pair] = entry["refusal"]
        else:
            draws[pair] = _draws(archive, number, entry["arrays"], pair, study)
            unread -= {f"{number}/{name}.npy" for name in entry["arrays"]}
    _expect(not unread)
    _expect({*draws, *refusals} == set(study.pairs) and 0 < index["level"] < 1)
    view = index.get("view", {})
    _expect(all(isinstance(text, str) for text in view.values()))
    origin = index["release"], index["method_version"], view
    saved = SavedStudy(study, draws, refusals, index["level"], *origin)
    _expect(saved.complete)
    return saved


def long_form(result: StudyResult, long_run: bool = False) -> pd.DataFrame:
    """A row per design, estimator, parameter and replication, as R's rsimsum reads it.

    A failed replication keeps its row, with no estimate and the reason in `failure`. Settings of
    the process beyond α, N, T and the ratio get a column where the designs differ in them.
    With `long_run` that effect has rows too.
    """
    _require_complete(result)
    design = design_columns(result.study.processes)
    reasons = np.array([code.reason if code else "" for code in Failure], dtype=object)
    frames = [
        pd.DataFrame(
            {
                "rep": np.arange(1, draws.reps + 1),
                **{name: row_of(draws.process)[name] for name in design},
                "estimator": draws.estimator,
                "parameter": parameter,
                "truth": truth,
                **dict(zip(("estimate", "se"), draws.column(parameter), strict=True)),
                "failure": reasons[draws.failure.astype(int)],
            }
        )
        for draws in result.draws.values()
        for parameter, truth in (draws.process.targets if long_run else draws.process.truth).items()
    ]
    columns = ["rep", *design, "estimator", "parameter", "truth", "estimate", "se", "failure"]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)
