"""A group of instruments, as xtabond2's gmm() and iv() state one (Roodman 2009)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from dpdcore.errors import raise_together

Lagged = tuple[tuple[str, int], ...]
Place = Literal["both", "diff", "level"]


@dataclass(frozen=True)
class Group:
    """style: "gmm" gives a column for each lag and period, "iv" one for each variable.

    columns:     (variable, lag) of each member
    equation:    the transformed equations, the level equations, or both
    first, last: gmm: further lags of each member; a negative one is a lead
    collapse:    gmm: a column for each lag, shared by all periods
    passthru:    the members are not transformed (iv) or differenced (gmm, in levels)
    mz:          iv: a missing value counts as zero, and so costs no row
    split:       gmm: each equation's half gets its own difference-in-Hansen test
    automatic:   it follows from the regressors' kinds, and no user wrote it
    """

    style: Literal["gmm", "iv"]
    columns: Lagged
    equation: Place = "both"
    first: int = 1
    last: int | None = None
    collapse: bool = False
    passthru: bool = False
    mz: bool = False
    split: bool = False
    automatic: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        raise_together(self._problems())

    def _problems(self) -> Iterator[str]:
        if not self.columns:
            yield f"{self.style}() names no variable. Add one, or leave the group out."
        if self.last is not None and self.last < self.first:
            yield f"{self} has an empty range of lags. Put the smaller lag first."

    @property
    def in_transformed(self) -> bool:
        return self.equation != "level"

    @property
    def in_levels(self) -> bool:
        return self.equation != "diff"

    @property
    def level_lags(self) -> tuple[int, int | None]:
        """The first and last lag that a gmm group gives the level equations. Beside the
        transformed equations' lags only the nearest valid one is not redundant."""
        if self.equation == "level":
            return self.first, self.last
        if self.split:  # xtabond2 then takes the lag before the first, even if that is a lead
            return self.first - 1, self.first - 1
        only_leads = self.last is not None and self.last <= 0
        nearest = (self.last or 0) - 1 if only_leads else max(self.first - 1, 0)
        return nearest, nearest

    def written(self, members: list[str]) -> str:
        """In Stata's syntax, with these words for the columns."""
        lags = f"lag({self.first} {'.' if self.last is None else self.last})"
        switches = ("collapse", "passthru", "mz", "split")
        words = [
            *[lags] * (self.style == "gmm"),
            *(name for name in switches if getattr(self, name)),
            *[f"equation({self.equation})"] * (self.equation != "both"),
        ]
        return f"{self.style}({' '.join(members)}{', ' * bool(words)}{' '.join(words)})"

    def __str__(self) -> str:
        return self.written([f"L{lag}.{name}" if lag else name for name, lag in self.columns])
