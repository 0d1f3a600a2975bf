"""Other programs' results, and the panels that they were computed on."""

import json
import tomllib
from functools import cache
from pathlib import Path

import pandas as pd

from dpdcore.data.frame import to_panel
from dpdcore.estimators.fitting import fit
from dpdcore.inference.diagnostics import diagnostics
from tests.support import REFERENCE, ROOT, shared

CASES = json.loads((REFERENCE / "cases.json").read_text())
STATA = tomllib.loads((REFERENCE / "stata.toml").read_text())


def data_path(name):
    own = REFERENCE / "data" / Path(name).name
    return own if own.exists() else ROOT / "dpdcore" / "data" / "datasets" / own.name


@cache
def table(name):
    return pd.read_csv(data_path(name))


def stata(case_id):
    """In the form of a case of CASES."""
    case = dict(STATA[case_id])
    terms = case.pop("terms")
    return case | {
        "coefficients": {term: figures[0] for term, figures in terms.items()},
        "std_errors": {term: figures[1] for term, figures in terms.items() if figures[1:]},
    }


def results(estimator, frame, model, options, unit="firm", time="year"):
    """Our results under the names that the reference files use."""
    result = fit(estimator, to_panel(frame, unit, time, model.variables), model, options)
    tests = {test.id: test for test in diagnostics(result, model)}
    names = {"hansen": "hansen_j", "sargan": "sargan", "ar1": "ar1_z", "ar2": "ar2_z"}
    terms = [term.replace("year[", "yr").rstrip("]") for term in result.terms]
    return {
        "coefficients": dict(zip(terms, result.coefficients[0], strict=True)),
        "std_errors": dict(zip(terms, result.std_errors[0], strict=True)),
        "n_obs": result.n_obs,
        "n_instruments": result.n_instruments,
        **{key: tests[test].statistic for test, key in names.items() if test in tests},
        **{f"{test}_df": tests[test].df for test in ("hansen", "sargan") if test in tests},
    }


def differences(ours, theirs, tolerance=1e-6, statistics=1e-4):
    """Every reference figure that ours does not match, as {name: (ours, theirs)}."""
    pairs = {}
    for key in ("coefficients", "time_dummy_coefficients", "std_errors"):
        own = ours[key.removeprefix("time_dummy_")]
        for term, value in (theirs.get(key) or {}).items():
            pairs[f"{key}.{term}"] = (own.get(term), value, tolerance)
    for key in ("hansen_j", "sargan", "ar1_z", "ar2_z"):
        pairs[key] = (ours.get(key), theirs.get(key), statistics)
    for key in ("n_obs", "n_instruments", "hansen_df", "sargan_df"):
        pairs[key] = (ours.get(key), theirs.get(key), 0)
    return {
        name: (own, value)
        for name, (own, value, allowed) in pairs.items()
        if value is not None and (own is None or not abs(own - value) <= allowed)
    }


@cache
def _frontier():
    return {e["id"]: e for e in json.loads(shared("reference", "frontier.json").read_bytes())}


def frontier(entry):
    """Other programs' values for the newer methods. The project keeps no copy of them."""
    return _frontier()[entry]["values"]


def application(name):
    return shared("reference", "data", f"{name}.csv")
