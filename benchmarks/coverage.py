"""The coverage tables of the docs: `python -m benchmarks.coverage [TABLE ...]`."""

import argparse
from collections.abc import Iterator

import pandas as pd

from dpdcore.bootstrap.settings import BOOTSTRAP_METHODS, VARIANTS, WEAK_METHODS, BootstrapSettings
from dpdcore.jobs.service import Resources, run
from dpdcore.simulation.coverage import CoverageStudy
from dpdcore.simulation.process import Process

LEVEL, DRAWS = 0.9, 399
BALANCED = tuple(
    Process(alpha, 30, 20, gamma=gamma) for gamma in (0, 1) for alpha in (0.2, 0.5, 0.8, 0.95)
)
UNBALANCED = Process(0.8, 30, 20, gamma=1, errors="heteroskedastic", time_effects=True, missing=0.2)
HARD = (Process(0.95, 30, 20), Process(0.5, 100, 6))
WEAK = tuple(
    Process(alpha, n, 7, gamma=1, x_endogeneity=0.5)
    for n in (60, 200)
    for alpha in (0.5, 0.8, 0.9, 0.95, 0.99)
)


def _percent(values: pd.Series) -> pd.Series:
    return (100 * values).map("{:.1f}".format)


def _misses(tidy: pd.DataFrame) -> pd.Series:
    sides = " (" + _percent(tidy["too_low"]) + " + " + _percent(tidy["too_high"]) + ")"
    return _percent(tidy["miss"]) + sides.where(tidy["method"] == "grid-t", "")


def _markdown(tidy: pd.DataFrame, rows: list[str], column: str, cells: pd.Series) -> str:
    table = tidy.assign(cell=cells).pivot_table("cell", rows, column, "first", sort=False)
    flat = table.reset_index().astype(str)
    lines = [flat.columns, ["---"] * len(flat.columns), *flat.to_numpy()]
    failed = f"Failed replications: {tidy['failed'].sum()}; draws: {tidy['failed_draws'].sum()}."
    return "\n".join([*("| " + " | ".join(line) + " |" for line in lines), "", failed, ""])


def _by_method(study: CoverageStudy, resources: Resources) -> Iterator[str]:
    result = run(study, resources)
    for parameter in ("alpha", "gamma"):
        tidy = result.tidy(parameter).sort_values("estimator", kind="stable")
        yield f"Percent of intervals that miss {parameter}\n"
        yield _markdown(tidy, ["estimator", "gamma", "alpha"], "method", _misses(tidy))


def balanced(reps: int, resources: Resources) -> Iterator[str]:
    settings = BootstrapSettings(LEVEL, DRAWS)
    methods = BOOTSTRAP_METHODS
    study = CoverageStudy(BALANCED, ("kiviet", "within"), methods, settings=settings, reps=reps)
    return _by_method(study, resources)


def unbalanced(reps: int, resources: Resources) -> Iterator[str]:
    settings = BootstrapSettings(LEVEL, DRAWS, scheme="wild")
    methods = ("asymptotic", "percentile-t", "grid-alpha", "grid-t")
    study = CoverageStudy((UNBALANCED,), ("lsdvc", "within"), methods, settings=settings, reps=reps)
    return _by_method(study, resources)


def others(reps: int, resources: Resources) -> Iterator[str]:
    """The likelihood and GMM families in a short panel, with half the replications."""
    case = (Process(0.8, 50, 6, gamma=1),), ("fdml", "dif1", "sys2")
    study = CoverageStudy(*case, settings=BootstrapSettings(LEVEL, DRAWS), reps=reps // 2)
    return _by_method(study, resources)


def variants(reps: int, resources: Resources) -> Iterator[str]:
    """Miss rates from half the replications, and median lengths from a fiftieth."""
    tables = []
    for variant in VARIANTS:
        scheme = "within-unit" if variant == "paper" else "residual"
        settings = BootstrapSettings(LEVEL, DRAWS, 25, scheme, variant)
        case = HARD, ("kiviet", "within"), ("grid-t",)
        misses = run(CoverageStudy(*case, settings=settings, reps=reps // 2), resources).tidy()
        inverted = CoverageStudy(*case, settings=settings, reps=max(reps // 50, 2), full_grid=True)
        tables.append(
            misses.assign(variant=variant, length=run(inverted, resources).tidy()["length"])
        )
    tidy = pd.concat(tables, ignore_index=True)
    cells = _misses(tidy) + tidy["length"].map("; {:.2f}".format)
    yield "Percent of grid-t sets that miss alpha; median length\n"
    yield _markdown(tidy, ["alpha", "n", "t", "estimator"], "variant", cells)


def weak(reps: int, resources: Resources) -> Iterator[str]:
    """Coverage at 95% with an endogenous regressor, from half the replications."""
    estimators = ("dif1:collapse", "dif1", "sys2:collapse", "sys2")
    study = CoverageStudy(WEAK, estimators, ("asymptotic", *WEAK_METHODS), reps=reps // 2)
    result = run(study, resources)
    tidy = pd.concat([result.tidy(name).assign(of=f"{name}: ") for name in ("alpha", "gamma")])
    tidy = tidy.assign(method=tidy["of"] + tidy["method"]).sort_values("estimator", kind="stable")
    yield "Percent of sets that cover\n"
    yield _markdown(tidy, ["estimator", "n", "alpha"], "method", _percent(tidy["coverage"]))


TABLES = {table.__name__: table for table in (balanced, unbalanced, others, variants, weak)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--reps", type=int, default=2000)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    if set(arguments.tables) - set(TABLES):
        parser.error(f"choose tables from: {', '.join(TABLES)}")
    for name in arguments.tables or TABLES:
        print(f"## {name}\n")
        for text in TABLES[name](arguments.reps, Resources(arguments.workers)):
            print(text, flush=True)


if __name__ == "__main__":
    main()
