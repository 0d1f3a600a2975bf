"""A preset's `Process` as equations, for the user to edit."""

import math
from collections.abc import Iterator

from dpdcore.simulation.dials import DIALS
from dpdcore.simulation.process import BURN_IN, Process

# A dial's name in the text, and what it means there.
_PARAMETERS = {
    "gamma": ("gamma", "the effect of x on y"),
    "x_persistence": ("rho", "the persistence of x"),
    "x_effect": ("c", "the loading of x on the unit effect"),
    "x_noise": ("var_e", "the variance of the shocks to x"),
    "x_endogeneity": ("theta", "the response of x to this period's shock"),
    "x_feedback": ("phi", "the response of x to last period's shock"),
    "noise": ("noise", "the variance of the measurement error"),
    "alpha_spread": ("spread", "how far a unit's alpha can lie from the mean"),
    "factor": ("factor", "the size of the common shock"),
    "ma_theta": ("ma", "the share of a shock that lingers"),
    "start_shift": ("shift", "the first value over the long-run mean"),
    "missing": ("share", "the share of cells that are missing"),
}
# The share of y's variance that may still be lacking after the burn-in, and the bounds on that.
_LACKING, _SHORTEST_BURN, _LONGEST_BURN = 1e-3, 30, 400


def _sum(*terms: object) -> str:
    return " + ".join(str(term) for term in terms if term)


class _Writer:
    def __init__(self, process: Process) -> None:
        self.process = process
        self.has_x = process.gamma is not None
        self.y = "ystar" if process.noise else "y"
        self.slope = "a" if process.alpha_spread else "alpha"
        self.is_settled = process.start != "burn-in"
        # With shocks from one source and no memory, the first value can be drawn outright.
        self.is_simple = not (self.has_x or process.factor or process.errors == "ma1")

    def _is_used(self, dial: str) -> bool:
        is_needed = dial in ("gamma", "x_persistence", "x_noise", "ma_theta", "start_shift")
        return self.process.uses(dial) and (is_needed or bool(getattr(self.process, dial)))

    def _burn(self) -> int:
        process = self.process
        if not self.is_settled:
            return BURN_IN
        slowest = max(abs(process.alpha) + process.alpha_spread, 0.1)
        slowest = min(max(slowest, abs(process.x_persistence) * self.has_x), 0.999)
        periods = 10 * math.ceil(math.log(_LACKING) / math.log(slowest) / 20)
        return 0 if self.is_simple else min(max(periods, _SHORTEST_BURN), _LONGEST_BURN)

    def settings(self) -> Iterator[str]:
        process = self.process
        yield f"param alpha = {process.alpha:.10g}  # the persistence of y"
        yield f"param ratio = {process.ratio:.10g}  # var(eta) / var(v)"
        for dial, (name, note) in _PARAMETERS.items():
            if self._is_used(dial):
                value, (low, high) = getattr(process, dial), DIALS[dial].slider
                span = f"from {min(low, value):.10g} to {max(high, value):.10g}"
                yield f"param {name} = {value:.10g} {span}  # {note}"
        if burn := self._burn():
            yield f"burn {burn}" + "  # raise it if you move alpha near 1" * self.is_settled

    def units(self) -> Iterator[str]:
        process = self.process
        skewed = "sqrt(ratio / 2) * (chi2(1) - 1)"
        yield f"unit eta = {'normal(0, sqrt(ratio))' if process.effects == 'normal' else skewed}"
        if process.alpha_spread:
            yield "unit a = uniform(alpha - spread, alpha + spread)"
        if process.errors == "heteroskedastic":
            yield "unit sigma = sqrt(uniform(0.5, 1.5))"
        if process.factor:
            yield "unit lambda = normal(1, 1)"
            if self.has_x:
                yield "unit mu = normal(1, 1)"
        if self.is_settled:
            pull = "eta * (1 + gamma * c / (1 - rho))" if process.x_effect else "eta"
            yield f"unit m = {pull} / (1 - {self.slope})  # the unit's long-run mean"
        if process.missing:
            yield "unit lost = floor(uniform(0, 2 * share * T) + 0.5)"
            yield "unit late = integer(0, lost)"

    def shocks(self) -> Iterator[str]:
        process = self.process
        if process.time_effects:
            yield "period tau = (t > 1) * normal(0, 1)"
        if process.factor:
            yield "period f = normal(0, 1)"
        if process.errors == "ma1":
            yield "epsilon = normal(0, 1)"
            yield "v = (epsilon + ma * L.epsilon) / sqrt(1 + ma^2)"
        else:
            kinds = {
                "heavy-tailed": "sqrt(0.6) * student(5)",
                "heteroskedastic": "normal(0, sigma)",
            }
            yield f"v = {kinds.get(process.errors, 'normal(0, 1)')}"

    def _responses(self) -> str:
        process = self.process
        return _sum(process.x_endogeneity and "theta * v", process.x_feedback and "phi * L.v")

    def regressor(self) -> Iterator[str]:
        process = self.process
        terms = [process.x_effect and "c * eta", self._responses()]
        terms += [process.factor and "factor * mu * f", "normal(0, sqrt(var_e))"]
        yield f"x = {_sum('rho * L.x', *terms)}"
        if self.is_settled and process.x_effect:
            yield "start x = c * eta / (1 - rho)"

    def _first(self) -> str:
        """Of a process that has run for ever, in one draw."""
        start = self.process.start
        mean = "shift * m" if start == "off-steady-state" else "m"
        shrunk = f"{self.slope} * " if start == "reduced-variance" else ""
        return f"{mean} + {shrunk}v / sqrt(1 - {self.slope}^2)"

    def outcome(self) -> Iterator[str]:
        process, y, slope, jump = self.process, self.y, self.slope, ""
        if not self.is_simple and process.start == "off-steady-state":
            jump = "(t == 1) * (shift - 1) * m"
        elif not self.is_simple and process.start == "reduced-variance":
            if responses := self._responses():
                yield f"x_from_v = rho * L.x_from_v + {responses}"
            yield f"from_v = {_sum(f'{slope} * L.from_v', responses and 'gamma * x_from_v', 'v')}"
            jump = f"(t == 1) * ({slope} - 1) * from_v"
        common = process.time_effects and "tau", process.factor and "factor * lambda * f"
        terms = f"{slope} * L.{y}", self.has_x and "gamma * x", "eta", *common, "v", jump
        yield f"{y} = {_sum(*terms)}"
        if self.is_settled:
            yield f"start {y} = {self._first() if self.is_simple else 'm'}"
        if process.noise:
            yield "y = ystar + normal(0, sqrt(noise))"

    def estimation(self) -> Iterator[str]:
        process = self.process
        if process.missing:
            yield "observe (t > late) & (t <= T - lost + late)"
        options = ["time_effects"] if process.time_effects else []
        options += [f"{x.kind}(x)" for x in process.model.regressors if x.kind != "exogenous"]
        model = "estimate y on L.y x" if self.has_x else "estimate y on L.y"
        yield f"{model}, {' '.join(options)}" if options else model
        if process.noise or process.alpha_spread:
            yield "truth L.y = alpha"
        if process.noise and self.has_x:
            yield "truth x = gamma"


def as_equations(process: Process) -> str:
    """They give panels with the same distribution, though from other random numbers."""
    writer = _Writer(process)
    lines = [*writer.settings(), *writer.units(), *writer.shocks()]
    if writer.has_x:
        lines += writer.regressor()
    return "\n".join([*lines, *writer.outcome(), *writer.estimation()]) + "\n"
