"""Five tests of the null that every unit has a unit root. The conventions are those of R's plm."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from dpdcore.arrays import Floats
from dpdcore.errors import NotApplicableError
from dpdcore.inference.pretests.dickey_fuller import DickeyFuller, UnitSeries, log_p_values

MOST_LAGS = 8
_CIPS_LEVELS = {"p1": 0.01, "p5": 0.05, "p10": 0.10}


@dataclass(frozen=True)
class RootSettings:
    """lags:   of Δy; trend: in each unit
    small:  variances divide by the degrees of freedom, not the rows
    demean: each period's mean is removed first, except by CIPS, which needs it
    """

    lags: int = 1
    trend: bool = False
    small: bool = False
    demean: bool = False

    def centred(self, series: UnitSeries) -> UnitSeries:
        return series.less_period_means() if self.demean else series

    def regressions(self, series: UnitSeries, means: bool = False) -> DickeyFuller:
        return DickeyFuller.of(series, self.lags, self.trend, self.small or means, means)


class RootStatistic(NamedTuple):
    """`n_periods` is the units' mean. `bound` says that the true p lies beyond `p`."""

    statistic: float
    p: float
    n_units: int
    n_periods: float
    bound: Literal["<", ">"] | None = None


@cache
def _table(name: str, trend: bool) -> dict[str, Floats]:
    with (files(__package__) / "tables" / f"{name}.csv").open("rb") as file:
        table = pd.read_csv(file)
    table = table[table.pop("terms") == ("trend" if trend else "intercept")]
    return {column: table[column].to_numpy(float) for column in table}


def _found(statistic: float, p: float, fits: DickeyFuller, lags: int) -> RootStatistic:
    periods = float(fits.n_rows.mean()) + lags + 1
    return RootStatistic(float(statistic), float(p), len(fits.n_rows), periods)


def _less_deterministic(values: Floats, trend: bool) -> Floats:
    terms = np.vander(np.arange(float(len(values))), 1 + trend)
    left: Floats = values - terms @ np.linalg.lstsq(terms, values)[0]
    return left


def _long_run_variances(values: Floats, trend: bool) -> Floats:
    """Of Δy, by Bartlett's kernel over 3.21 T^(1/3) lags."""
    changes = _less_deterministic(np.diff(values, axis=0), trend)
    distances = np.abs(np.subtract.outer(*[np.arange(len(changes))] * 2))
    kernel = np.maximum(1 - distances / (round(3.21 * len(values) ** (1 / 3)) + 1), 0)
    variances: Floats = (changes * (kernel @ changes)).mean(axis=0)
    return variances


def levin_lin_chu(series: UnitSeries, settings: RootSettings) -> RootStatistic:
    """The adjusted t ratio of one ρ for all units (Levin, Lin and Chu 2002)."""
    block = settings.centred(series.balanced(2 * settings.lags + settings.trend + 4))
    fits, table = settings.regressions(block), _table("llc", settings.trend)
    (sxx, sxy), (_, syy) = (fits.products / fits.variances[:, None, None]).sum(axis=0)
    squares, count = syy - sxy**2 / sxx, fits.n_rows.sum()
    error = np.sqrt(squares / (count - settings.small) / sxx)
    long_run = _long_run_variances(block.values[:, fits.used], settings.trend)
    mean, sd = (np.interp(len(block.values), table["t"], table[name]) for name in ("mean", "sd"))
    shift = count * np.sqrt(long_run / fits.variances).mean() * error / (squares / count)
    z = (sxy / sxx / error - shift * mean) / sd
    return _found(z, ndtr(z), fits, settings.lags)


def im_pesaran_shin(series: UnitSeries, settings: RootSettings) -> RootStatistic:
    """W, the standardised mean of the units' t ratios (Im, Pesaran and Shin 2003)."""
    fits, table = settings.regressions(settings.centred(series)), _table("ips", settings.trend)
    table = {name: column[table["lags"] == settings.lags] for name, column in table.items()}
    mean, variance = (np.interp(fits.n_rows, table["t"], table[n]) for n in ("mean", "variance"))
    z = (fits.t - mean).sum() / np.sqrt(variance.sum())
    return _found(z, ndtr(z), fits, settings.lags)


def fisher(series: UnitSeries, settings: RootSettings) -> RootStatistic:
    """-2 Σ ln p of the units' own tests, which is χ² on 2N (Maddala and Wu 1999)."""
    fits = settings.regressions(settings.centred(series))
    statistic = -2 * log_p_values(fits.t, settings.trend).sum()
    return _found(statistic, chdtrc(2 * len(fits.t), statistic), fits, settings.lags)


def cips(series: UnitSeries, settings: RootSettings) -> RootStatistic:
    """The mean t ratio beside the period means (Pesaran 2007). Its table ends at 1% and 10%."""
    fits, table = settings.regressions(series, means=True), _table("cips", settings.trend)
    found, points = _found(fits.t.mean(), np.nan, fits, settings.lags), []
    periods, units = np.unique(table["t"]), np.unique(table["n"])
    for column in _CIPS_LEVELS:
        grid = table[column].reshape(len(periods), len(units))
        by_periods = [np.interp(found.n_units, units, row) for row in grid]
        points.append(np.interp(found.n_periods, periods, by_periods))
    found = found._replace(p=float(np.interp(found.statistic, points, [*_CIPS_LEVELS.values()])))
    if found.statistic < points[0]:
        return found._replace(bound="<")
    return found._replace(bound=">") if found.statistic > points[-1] else found


def harris_tzavalis_z(slope: float, n: int, t: int, trend: bool) -> float:
    """From the within slope's exact mean and variance under the null, as N grows."""
    if trend:
        mean = 1 - 15 / (2 * (t + 2))
        variance = 15 * (193 * t**2 - 728 * t + 1147) / (112 * (t + 2) ** 3 * (t - 2))
    else:
        mean = 1 - 3 / (t + 1)
        variance = 3 * (17 * t**2 - 20 * t + 17) / (5 * (t - 1) * (t + 1) ** 3)
    return float((slope - mean) * (n / variance) ** 0.5)


def harris_tzavalis(series: UnitSeries, settings: RootSettings) -> RootStatistic:
    """Harris and Tzavalis (1999). Their T counts equations, as Stata's does only with `altt`."""
    values = settings.centred(series.balanced(3 + settings.trend)).values
    values = values[:, np.ptp(values[:-1], axis=0) > 0]
    before, after = (_less_deterministic(v, settings.trend) for v in (values[:-1], values[1:]))
    if values.shape[1] < 2 or not (before**2).sum() > 1e-20 * (values**2).sum():
        raise NotApplicableError("The test needs two units that vary over time.")
    slope = (before * after).sum() / (before**2).sum()
    z = harris_tzavalis_z(slope, values.shape[1], len(after), settings.trend)
    return RootStatistic(z, float(ndtr(z)), values.shape[1], len(values))


ROOT_TESTS: dict[str, Callable[[UnitSeries, RootSettings], RootStatistic]] = {
    "llc": levin_lin_chu,
    "ips": im_pesaran_shin,
    "fisher": fisher,
    "cips": cips,
    "harris-tzavalis": harris_tzavalis,
}
