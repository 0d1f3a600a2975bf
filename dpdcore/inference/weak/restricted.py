"""Anderson and Rubin's and Kleibergen's statistics for one restriction on the coefficients.

Both rest on the continuously updated criterion Q at its lowest under the restriction.
Anderson-Rubin is that Q, χ² on L - K + 1 (Stock and Wright 2000). Kleibergen's (2005) K is the part
of it that lies along the moments' Jacobian, χ² on 1. Where the other coefficients are weakly
identified too, both tend to reject too seldom (Kleibergen and Mavroeidis 2009).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.gmm.continuous import whitened_parts
from dpdcore.estimators.gmm.cu_search import expand, line_starts, local_minima, moments_at
from dpdcore.estimators.gmm.layout import Layout, error_structure
from dpdcore.estimators.gmm.steps import build_problem, one_step
from dpdcore.estimators.linalg import Inverse, inverse_outer
from dpdcore.estimators.model import Model
from dpdcore.memory import check_memory

_BATCH_BYTES = 30_000_000


@dataclass(frozen=True)
class Hypothesis:
    """The values θ of (top'b) / (1 - bottom'b), with weights on the slopes. A coefficient, or a sum
    of them, has no `bottom`; a long-run effect has the lags of y there. A growth regression's
    coefficient also has an `offset`."""

    top: tuple[float, ...]
    bottom: tuple[float, ...] = ()
    offset: float = 0.0

    def normals(self, width: int) -> Floats:
        """(2, K + 1): the value is θ where (row 0 + θ × row 1)'w = 0, at w = (-b, 1)."""
        rows = np.zeros((2, width))
        rows[0, : len(self.top)], rows[1, : len(self.bottom)] = self.top, self.bottom
        rows[:, -1] = -self.offset, 1
        return rows

    def in_units(self, units: Floats) -> "Hypothesis":
        """The same for coefficients that have been divided by these."""
        top, bottom = self.normals(len(units) + 1)[:, :-1] * units
        return Hypothesis(tuple(top), tuple(bottom), self.offset)

    def value(self, coefficients: Floats) -> float:
        top, bottom = self.normals(len(coefficients) + 1)[:, :-1] @ coefficients
        return float((top + self.offset) / (1 - bottom))

    def gradient(self, coefficients: Floats) -> Floats:
        """Of the value, by the (K,) coefficients."""
        top, bottom = self.normals(len(coefficients) + 1)[:, :-1]
        gradient: Floats = (top + self.value(coefficients) * bottom) / (1 - bottom @ coefficients)
        return gradient


def _lowest_axis(matrices: Floats) -> Floats:
    return np.linalg.eigh(np.nan_to_num(matrices, posinf=0, neginf=0))[1][..., 0]


def fewer_instruments(layout: Layout) -> str:
    """The advice for too many instruments, without a step that has been taken."""
    if all(group.collapsed for group in layout.groups):
        return "Use fewer lags as instruments."
    return "Collapse the instruments or limit their lags."


@dataclass(frozen=True, eq=False)
class MomentParts:
    """One panel's moments in `cu_search`'s coordinates, and the first step's weight."""

    parts: Floats
    unwhiten: Floats
    weight: Inverse

    @classmethod
    def of(cls, panel: Panel, model: Model, layout: Layout) -> Self:
        width = len(model.lagged) + len(layout.fixed[0]) + 1
        remedy = fewer_instruments(layout)
        check_memory(48 * width * layout.n_columns * panel.n_units, "These confidence sets", remedy)
        first = one_step(build_problem(panel, model, layout), error_structure(layout))
        problem, weight = first.problem, first.weight
        assert isinstance(weight, Inverse)
        if (count := int(weight.rank[0])) >= problem.n_clusters:
            noun = "clusters" if model.cluster else "units"
            raise NotApplicableError(
                f"These confidence sets need fewer instruments than {noun}, and there are "
                f"{count:,} for {problem.n_clusters:,}. {remedy}"
            )
        found = whitened_parts(problem)
        return cls(found.parts, problem.basis.weights(found.unwhiten)[0], weight)

    @property
    def df(self) -> int:
        """Of Anderson-Rubin."""
        return int(self.weight.rank[0] - self.parts.shape[1] + 2)

    @property
    def crowding(self) -> float:
        """Instruments for each unit, or cluster, that has a moment."""
        return int(self.weight.rank[0]) / int(self.parts.any(axis=(0, 1, 2)).sum())

    def _starts(self, parts: Floats) -> Floats:
        """One free coefficient has one line, which is searched globally. With more: the estimate
        of limited-information likelihood, and the same reweighted by its own moments."""
        size, width = parts.shape[:2]
        if width == 2:
            axes = np.broadcast_to(np.eye(2), (size, 2, 2))
            return line_starts(parts, axes[:, 1], axes[:, 0], np.zeros((size, 2)))
        sums = parts.sum(axis=3)
        weighted = (self.weight @ sums.reshape(1, size * width, -1).mT).mT.reshape(sums.shape)
        first = _lowest_axis(sums @ weighted.mT)
        second = _lowest_axis(sums @ (inverse_outer(moments_at(parts, first)) @ sums.mT))
        return np.stack([first, second], axis=1)

    def _minima(self, normals: Floats, starts: Floats | None) -> Floats:
        """The w with the lowest Q among those at right angles to each normal; NaN if none."""
        bases = np.linalg.qr(normals[..., None], mode="complete")[0][..., 1:]
        if bases.shape[2] == 1:
            return bases[..., 0]
        flat = bases.mT @ self.parts.reshape(normals.shape[1], -1)
        parts = flat.reshape(*flat.shape[:2], *self.parts.shape[2:])
        own = self._starts(parts) if starts is None else starts[:, None] @ bases
        points, values = local_minima(parts, own)
        best = np.matvec(bases, points[np.arange(len(points)), values.argmin(axis=1)])
        return np.where(np.isfinite(values.min(axis=1, keepdims=True)), best, np.nan)

    def search(
        self, hypothesis: Hypothesis, values: Floats, starts: Floats | None = None
    ) -> Floats:
        """A row for each value: Anderson-Rubin; the root of K, signed as Q's slope in θ; and then
        the w at which they were found, which can be one of the `starts` of a value nearby."""
        fixed, moving = hypothesis.normals(self.parts.shape[1]) @ self.unwhiten
        normals = fixed + values[:, None] * moving
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        found = np.full((len(values), 2 + len(fixed)), np.nan)
        for first in range(0, len(values), step := _BATCH_BYTES // self.parts.nbytes + 1):
            some = slice(first, first + step)
            with np.errstate(all="ignore"):
                w = self._minima(normals[some], None if starts is None else starts[some])
            places = first + np.flatnonzero(reached := np.isfinite(w).all(axis=1))
            if len(w := w[reached]):
                at = expand(self.parts, w)
                # Q does not change along w, so the information is singular there.
                inverse = Inverse(at.information + w[:, :, None] * w[:, None])
                k = np.vecdot(at.gradient, (inverse @ at.gradient[..., None])[..., 0])
                slope = -np.vecdot(at.gradient, normals[places]) * (w @ moving)
                found[places] = np.c_[at.value, np.copysign(np.sqrt(np.abs(k)), slope), w]
        return found

    def statistics(self, hypothesis: Hypothesis, values: Floats) -> Floats:
        """(2, G): the first two columns of `search`."""
        return self.search(hypothesis, values)[:, :2].T
