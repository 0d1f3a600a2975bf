"""One model on a large panel: the whole command against a peer, and how its cost grows."""

import io
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import dpdcore
from benchmarks import peers
from benchmarks.measure import Row, Run, cpu_seconds, duration, peak_bytes, whole_run
from benchmarks.panels import Shape

_LONG, _WIDE = Shape(3000, 240, regressors=3), Shape(20_000, 25, regressors=12)
_ROUNDS = 3
_LIMITED = {"collapse": True, "gmm_lags": "y:2-4"}
_GROWING: dict[str, dict[str, Any]] = {"within": {}, "bc-mm": {}, "sys2": _LIMITED}


def _command(csv: Path, shape: Shape, *flags: str) -> Run:
    model = "--y", "y", "--x", *shape.names, "--time-effects"
    return whole_run(sys.executable, "-m", "dpdcore", "estimate", csv, *model, *flags)


def _slopes(csv: Path, shape: Shape, *flags: str) -> list[tuple[float, float]]:
    """Each with its standard error."""
    table = pd.read_csv(io.StringIO(_command(csv, shape, *flags, "--format", "csv").printed))
    rows = table.set_index("term").loc[list(shape.model.terms)]
    return list(zip(rows["estimate"], rows["std_error"], strict=True))


def _check(work: str, ours: list[tuple[float, float]], theirs: list[tuple[float, float]]) -> None:
    """A race counts only if the answers agree. Small-sample factors may move an error a little."""
    if len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=[0, 1e-3], atol=[1e-6, 0]):
        raise RuntimeError(f"{work}: the slopes and errors are {ours} here and {theirs} there")


def _race(work: str, peer: str, runs: list[tuple[Run, Run]], target: float) -> Iterator[Row]:
    ours, theirs = (min(side) for side in zip(*runs, strict=True))
    figures = f"{duration(ours.seconds)} against {duration(theirs.seconds)}"
    yield Row(f"{work}, against {peer}", figures, theirs.seconds / ours.seconds, target)
    most, peers_most = (max(run.peak for run in side) / 1e9 for side in zip(*runs, strict=True))
    figures = f"{most:.2f} GB; {peer} takes {peers_most:.2f} GB"
    yield Row(f"{work}: peak memory, over 1 GB", figures, most, 1, at_most=True)


def against_peers() -> Iterator[Row]:
    within = "--estimators", "within"
    system = "--estimators", "sys2", "--gmm-lags", "y:2-4"
    x = " ".join(["const", *_WIDE.names])
    dpanel = f"dpanel 1 ; y {x} ; GMM(y,2,4) GMMlevel(y,1,1) {x} --system --two-step --time-dummies"
    with tempfile.TemporaryDirectory() as folder:
        csv = Path(folder) / "panel.csv"
        cases = (
            ("within", _LONG, within, "pyfixest", partial(peers.pyfixest, csv, _LONG.names), 1),
            (
                "sys2 with lags 2 to 4",
                _WIDE,
                system,
                "gretl",
                partial(peers.gretl_whole, csv, dpanel, _WIDE.names),
                8,
            ),
        )
        for name, shape, flags, peer, run_peer, target in cases:
            work = f"`dpd estimate`, {name}, {shape}"
            shape.frame().to_csv(csv, index=False, float_format="%.6f")
            ours = _slopes(csv, shape, *flags)
            runs = [(_command(csv, shape, *flags), run_peer()) for _ in range(_ROUNDS)]
            _check(work, ours, peers.slopes_in(runs[0][1].printed))
            yield from _race(work, peer, runs, target)


def _with_industries(frame: pd.DataFrame, count: int, changing: bool) -> pd.DataFrame:
    """If they are `changing`, a fifth of the firms move to another industry once."""
    rng, firm, years = np.random.default_rng(1), frame["firm"], frame["year"]
    first, second = rng.integers(count, size=(2, firm.max() + 1))
    moves = years.min() + rng.integers(5 * years.nunique(), size=len(first))
    return frame.assign(
        industry=np.where((years > moves[firm]) & changing, second[firm], first[firm])
    )


def _cost(
    estimator: str, shape: Shape, industries: int = 0, changing: bool = False
) -> tuple[float, int]:
    """Processor time and peak allocation from a table to the estimate and its verdict."""
    frame, x = shape.frame(), shape.names
    if industries:
        frame, x = _with_industries(frame, industries, changing), [*x, "i.industry"]
    model = {"y": "y", "x": x, "time_effects": True, **_GROWING[estimator]}
    work = partial(dpdcore.estimate, frame, estimators=[estimator], **model)
    return cpu_seconds(work, 1 if changing else _ROUNDS), peak_bytes(work)


def _growth(work: str, small: tuple[float, int], large: tuple[float, int]) -> Iterator[Row]:
    figures = f"{duration(large[0])} against {duration(small[0])}"
    yield Row(f"{work}: time", figures, large[0] / small[0], 15, at_most=True)
    figures = f"{large[1] / 1e6:.0f} MB against {small[1] / 1e6:.0f} MB"
    yield Row(f"{work}: memory", figures, large[1] / small[1], 15, at_most=True)


def with_size() -> Iterator[Row]:
    firms = Shape(5000, 20, regressors=3)
    sizes: dict[str, list[tuple[Any, ...]]] = {
        "N = 30,000 over 3,000 at T = 20": [(Shape(n, 20, 3),) for n in (3000, 30_000)],
        "T = 300 over 30 at N = 2,000": [(Shape(2000, t, 3),) for t in (30, 300)],
        "200 industries over 20 at 5,000 × 20": [(firms, count) for count in (20, 200)],
        "the same if firms change industry": [(firms, count, True) for count in (20, 200)],
    }
    _cost("within", Shape(100, 30, 1))  # loads the modules
    for estimator, options in _GROWING.items():
        name = f"{estimator}, collapsed, with lags 2 to 4" if options else estimator
        for size, cases in sizes.items():
            yield from _growth(f"{name}, {size}", *(_cost(estimator, *case) for case in cases))


def one_fit() -> Iterator[Row]:
    yield from against_peers()
    yield from with_size()
