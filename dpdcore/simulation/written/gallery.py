"""Worlds to start from. Each is an ordinary text, and the user may change all of it."""

from dataclasses import dataclass

from dpdcore.simulation.written.process import WrittenProcess


@dataclass(frozen=True)
class ExampleWorld:
    """target: the term that the world is about"""

    label: str
    sentence: str
    equations: str
    n: int
    t: int
    target: str = "L1.y"

    @property
    def process(self) -> WrittenProcess:
        return WrittenProcess(self.equations, self.n, self.t)


_TWO_LAGS = """\
param alpha = 0.6  # the coefficient of the first lag
param alpha2 = 0.2 from -0.5 to 0.4  # that of the second lag
param gamma = 0.5  # the effect of x
burn 50
unit eta = normal(0, 1)
x = 0.6 * L.x + 0.3 * eta + normal(0, 1)
y = alpha * L.y + alpha2 * L2.y + gamma * x + eta + normal(0, 1)
estimate y on L.y L2.y x
"""
_POLICY = """\
param alpha = 0.8
param gamma = 0.3  # the policy's first effect
param share = 0.67 from 0.1 to 1  # the share that adopts
burn 50
unit eta = normal(0, 1)
unit adopts = integer(3, T)
period tau = normal(0, 1)
policy = (i <= share * N) & (t >= adopts)
y = alpha * L.y + gamma * policy + eta + tau + normal(0, 1)
estimate y on L.y policy, time_effects
"""
_LEVERAGE = """\
param alpha = 0.8  # 1 minus the speed of adjustment
param sigma = 0.1 from 0.02 to 0.3  # the size of a shock
burn 50
unit target = uniform(0, 0.6)  # the firm's target leverage
wanted = alpha * L.y + (1 - alpha) * target + normal(0, sigma)
y = min(max(wanted, 0), 1)
estimate y on L.y
truth L.y = alpha
"""
_ATTRITION = """\
param alpha = 0.7
param cutoff = 2.5 from 1 to 6  # the fall that ends a unit
burn 50
unit eta = normal(0, 1)
y = alpha * L.y + eta + normal(0, 1)
gone = (t > 1) & (L.gone | y < eta / (1 - alpha) - cutoff)
observe !gone
estimate y on L.y
"""
_GAPS = """\
param alpha = 0.5
param ratio = 1
param share = 0.15 from 0 to 0.5  # the share of gaps
burn 50
unit eta = normal(0, sqrt(ratio))
y = alpha * L.y + eta + normal(0, 1)
observe uniform(0, 1) > share
estimate y on L.y
"""
_ARELLANO_BOND = """\
param alpha = 0.5
param ratio = 1
param beta = 1
param rho = 0.8 from 0 to 0.95  # the persistence of x
burn 10
unit eta = normal(0, sqrt(ratio))
x = rho * L.x + normal(0, sqrt(0.9))
y = alpha * L.y + beta * x + eta + normal(0, 1)
estimate y on L.y x
"""
_BLUNDELL_BOND = """\
param alpha = 0.8
param ratio = 1
unit eta = normal(0, sqrt(ratio))
y = alpha * L.y + eta + normal(0, 1)
start y = eta / (1 - alpha) + normal(0, 1 / sqrt(1 - alpha^2))
estimate y on L.y
"""
GALLERY = {
    "two-lags": ExampleWorld(
        "Two lags", "y depends on its last two values and on a regressor.", _TWO_LAGS, 100, 10
    ),
    "policy": ExampleWorld(
        "A staggered policy",
        "Some units adopt a policy, each in a period of its own, and then keep it.",
        *(_POLICY, 60, 12, "policy"),
    ),
    "leverage": ExampleWorld(
        "A bounded leverage ratio",
        "A firm moves towards its target leverage, but the ratio must stay between 0 and 1.",
        *(_LEVERAGE, 200, 8),
    ),
    "attrition": ExampleWorld(
        "Attrition that depends on y",
        "A unit leaves for good when y falls far below its mean, as a failing firm does.",
        *(_ATTRITION, 200, 7),
    ),
    "gaps": ExampleWorld(
        "Random gaps", "Cells are missing at random, also in the middle of a unit.", _GAPS, 100, 8
    ),
    "arellano-bond": ExampleWorld(
        "Arellano and Bond (1991)",
        "Their Monte Carlo design has an exogenous regressor, and discards ten periods.",
        *(_ARELLANO_BOND, 100, 7),
    ),
    "blundell-bond": ExampleWorld(
        "Blundell and Bond (1998)",
        "Their model A is an autoregression that starts in its steady state.",
        *(_BLUNDELL_BOND, 100, 4),
    ),
}
