"""A small panel with gaps and missing values, and ways to run a script on it."""

import numpy as np
import pandas as pd

import dpdcore
from dpdcore.analysis.scripts.compiling import compiled
from dpdcore.data.files.reading import Choices, read
from dpdcore.data.prepare import Preparation, prepare

FIT = "xtreg y L.y x, fe"


def firms(n=30, t=8, seed=0):
    """Its rows are shuffled, so that a line that needs an order must ask for it."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "name": np.repeat([f"F{(7 * i) % n:02}" for i in range(n)], t),
            "year": np.tile(2000 + np.arange(t), n),
            "y": rng.normal(size=(n, t)).cumsum(axis=1).ravel(),
            "x": rng.normal(size=n * t),
            "z": np.where(rng.random(n * t) < 0.15, np.nan, rng.normal(size=n * t)),
            "sales": rng.lognormal(3, 1, n * t),
            "sector": np.repeat(rng.integers(1, 5, n), t).astype(float),
            "code": np.repeat(rng.choice(["C13", "C27", "J66"], n), t),
        }
    )
    return frame[rng.random(n * t) > 0.05].sample(frac=1, random_state=seed).reset_index(drop=True)


FIRMS = firms()
SORTED = FIRMS.sort_values(["name", "year"]).reset_index(drop=True)
_READING = read(FIRMS, Choices(unit="name", time="year"))


def script_of(text):
    return compiled(text, _READING, Preparation()).script


def table_after(lines):
    """The data as the steps of these lines leave them, in the order of `SORTED`."""
    script = script_of(f"gen row = _n\n{lines}\nregress y x")
    assert all("capture lets the script continue" in warning for warning in script.warnings)
    steps = Preparation(derive=script.commands[-1].steps)
    frame = prepare(_READING.frame, "name", "year", steps).frame
    order = FIRMS.assign(row=FIRMS.index + 1.0).sort_values(["name", "year"]).row
    return frame.set_index("row").reindex(order[order.isin(frame.row)]).reset_index(drop=True)


def lag(frame, name, periods=1, unit="name"):
    earlier = frame.set_index([unit, frame.year + periods])[name]
    return pd.Series(
        earlier.reindex(zip(frame[unit], frame.year, strict=True)).to_numpy(), frame.index
    )


def coefficients(command, data=FIRMS, **keywords):
    found = dpdcore.estimate(data, command=command, **keywords)
    return dict(next(iter(found.items()))[1].coefficients)
