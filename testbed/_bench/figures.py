"""A measured figure beside its target."""

import math
from typing import NamedTuple

_PAPER_NODES, _PAPER_SIDE_M = 100, 1500


class Figure(NamedTuple):
    label: str
    value: float
    """NaN if the run gave none."""
    unit: str = ""
    most: float | None = None
    """The target."""

    @property
    def is_missed(self) -> bool:
        return self.most is not None and not self.value <= self.most

    def line(self) -> str:
        value = f"{self.value:.3g}" if self.value < 1000 else f"{self.value:.0f}"
        measured = "none" if math.isnan(self.value) else f"{value} {self.unit}"
        verdict = "MISSED" if self.is_missed else "met"
        target = "" if self.most is None else f"{f'{self.most:g} {self.unit}':<9}{verdict}"
        return f"  {self.label:<52}{measured:<11}{target}".rstrip()


def side_m(nodes: int) -> int:
    """Of the square that holds so many nodes at the paper's density."""
    return round(_PAPER_SIDE_M * math.sqrt(nodes / _PAPER_NODES))
