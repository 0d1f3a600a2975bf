"""How long each part of the advice takes on one core, from the shape of the panel alone.

The registry's times decide the number of twins, and so a seed's results, and cannot be improved.
They miss singular weights and overrate dummies. The factors here were fitted to measured times,
and `python -m benchmarks advice` checks them.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dpdcore.analysis.advice.budget import Schedule
from dpdcore.analysis.advice.field import model_for
from dpdcore.data.panel import Panel
from dpdcore.errors import DpdError
from dpdcore.estimators.fitting import fit_seconds, is_balanced, refusal
from dpdcore.estimators.gmm.layout import Layout
from dpdcore.estimators.gmm.nested import leaves_room
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.registry import lookup, unfolded
from dpdcore.inference.instrument_sets import layout_of


def _is_singular(layout: Layout) -> bool:
    """Whether some equation has more instruments of its own than units."""
    counts = np.full(len(layout.slots), int(len(layout.fixed[0]) > 1))
    for group in layout.groups:
        if not group.collapsed:
            counts += np.bincount(group.slots, minlength=len(counts))
    return bool((counts > layout.slots.sum(axis=1)).any())


def _weight_seconds(layout: Layout) -> float:
    """To form and invert the weight. A singular one takes an eigendecomposition."""
    width, n_units = layout.n_columns, layout.slots.shape[1]
    return width**2 * (6e-11 * n_units + (8e-8 + 9e-11 * width) * _is_singular(layout))


@dataclass(frozen=True, eq=False)
class Costs:
    """`pattern` is the part of the user's `panel` that the twins copy."""

    panel: Panel
    pattern: Panel
    model: Model
    options: Options
    _layouts: dict[str, Layout | None] = field(default_factory=dict, init=False)

    @property
    def _cells(self) -> int:
        return self.pattern.n_units * self.pattern.n_periods

    @property
    def _growth(self) -> float:
        """From the pattern to the whole panel."""
        return self.panel.n_units / self.pattern.n_units

    @property
    def _terms(self) -> int:
        return len(self.model.lagged) + self.pattern.n_periods * self.model.time_effects

    @property
    def _responding(self) -> int:
        return len({r.name for r in self.model.regressors if r.kind != "exogenous"})

    @cached_property
    def _balanced(self) -> bool:
        return is_balanced(self.panel, self.model)

    def applies(self, name: str) -> bool:
        return not refusal(name, model_for(name, self.model), self.panel.n_periods, self._balanced)

    def _layout(self, name: str) -> Layout | None:
        if name not in self._layouts:
            try:
                self._layouts[name] = layout_of(name, self.pattern, self.model, self.options)
            except DpdError:  # the fit will refuse it at once
                self._layouts[name] = None
        return self._layouts[name]

    def instruments(self, name: str) -> int:
        """Before redundant ones are discounted."""
        layout = self._layout(name)
        return layout.n_columns if layout else 0

    def _has_shortcut(self, name: str) -> bool:
        entry, (_, model, options) = lookup(name), unfolded(name, self.model, self.options)
        n, t = self.pattern.n_units, self.pattern.n_periods
        takes = entry.shortcut and entry.shortcut.takes(model, entry.relevant(options), n, t, False)
        return bool(takes and self.pattern.complete and leaves_room(model, n))

    def _listed(self, name: str, time_effects: bool) -> float:
        model, pattern = replace(self.model, time_effects=time_effects), self.pattern
        shape = pattern.n_units, pattern.n_periods, pattern.complete
        return fit_seconds(name, model, self.options, *shape)

    def _gmm(self, name: str, layout: Layout) -> float:
        width, n_units = layout.n_columns, self.pattern.n_units
        dense = width - sum(group.width for group in layout.groups if not group.collapsed)
        # With many units an equation's arrays no longer stay in the processor's cache.
        each = 1.2e-8 * (len(self.model.lagged) + 1) + 1e-11 * n_units
        passes = layout.slots.size * (each + 8e-11 * dense**2)
        once = passes + 7e-10 * n_units * width * self._terms + _weight_seconds(layout)
        entry = lookup(name)
        if entry.nonlinear:
            return 7e-4 * (len(self.model.lagged) + 1) + 4 * once
        # The registry knows how many rounds these need.
        is_linear = not entry.searches and (entry.steps or 1) <= 3
        return once if is_linear else max(once, self._listed(name, self.model.time_effects))

    def _likelihood(self, name: str) -> float:
        once = 3.5e-3 + self._cells * (1e-7 + 5e-8 * len(self.model.lagged) + 2e-8 * self._terms)
        if not unfolded(name, self.model, self.options)[2].heteroskedastic:
            return once
        return once + 0.012 + 3e-7 * self._cells

    def twin(self, name: str) -> float:
        """One estimator on one twin. The dummies' own matrices take time however few the units."""
        rounds = 4 if lookup(name).has_ratio_test else 1
        return self._through_units(name) + rounds * 3e-7 * self._terms**2

    def _through_units(self, name: str) -> float:
        entry = lookup(name)
        if (layout := self._layout(name)) and not self._has_shortcut(name):
            return self._gmm(name, layout)
        if entry.has_ratio_test:
            return self._likelihood(name)
        listed = 0.3 * self._listed(name, self.model.time_effects) + 0.7 * self._listed(name, False)
        if entry.has_profile and not self._balanced:
            return listed + 1.3e-5 * self.pattern.n_periods + 1.5e-8 * self._cells * self._terms
        return listed

    def own(self, name: str) -> float:
        """One estimator on the user's panel, with its tests. That takes no shortcut."""
        layout = self._layout(name)
        once = self._gmm(name, layout) if layout else self.twin(name)
        passes = 2e-8 * self._cells * (len(self.model.lagged) + 1)
        return 6e-3 + self._growth * (2 * once + passes)

    def twins(self, estimators: Collection[str], schedule: Schedule) -> float:
        """To draw all the twins, and to fit these estimators to them."""
        drawing = 2e-5 + self._cells * (3e-8 + 1.4e-7 * self._responding)
        setting_up = 1e-3 * len(estimators) * len(schedule.chunks)
        return setting_up + schedule.reps * (drawing + sum(map(self.twin, estimators)))

    @property
    def answer(self) -> float:
        slopes, cells = len(self.model.lagged), self._growth * self._cells
        return 0.04 * slopes + 5e-5 * self._terms**2 + cells * (3e-6 * slopes + 5e-8 * self._terms)

    @property
    def search(self) -> float:
        """For the processes that could have produced the panel."""
        joint = self._responding * (0.2 + 0.06 * self._responding + 0.1 * len(self.model.lagged))
        return 0.04 + 6e-8 * self._cells * self._terms + joint
