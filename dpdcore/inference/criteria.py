"""Andrews and Lu's (2001) criteria for choosing among GMM specifications on one sample."""

import math

from dpdcore.inference.estimate import Estimate

# As in xtdpdgmm; any factor above 2 makes the choice consistent.
_HQ_FACTOR = 2.02


def moment_criteria(j: float, surplus: int, n: int, factor: float = _HQ_FACTOR) -> dict[str, float]:
    """Hansen's J less a reward for each of the `surplus` moments. The smallest wins."""
    rewards = {"aic": 2, "bic": math.log(n), "hqic": factor * math.log(math.log(n))}
    return {name: j - surplus * reward for name, reward in rewards.items()}


def criteria_of(estimate: Estimate) -> dict[str, float] | None:
    """n counts the units, or the clusters. None without a J that can be trusted."""
    hansen, fit = estimate.tests.get("hansen"), estimate.fit
    if not hansen or hansen.df is None or (hansen.reason and hansen.df > 0):
        return None
    n = fit.n_clusters or fit.n_units
    return moment_criteria(hansen.statistic or 0.0, hansen.df, n) if n > 2 else None
