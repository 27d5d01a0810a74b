"""What is fitted: counts, templates and the parameters that mix them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.population.ages import AgeBins
from sfh_lib.population.metallicity import Relation


@dataclass(frozen=True)
class Extra:
    """A parameter in which the templates are linear. Unless `optimise`, it is free only in the errors."""

    name: str
    value: float
    lower: float
    upper: float
    step: float
    prior: tuple[float, float] | None = None
    optimise: bool = True


@dataclass(frozen=True, eq=False)
class Background:
    """Counts (bin,) at a scale of 1. The scale is fitted if it is None."""

    name: str
    image: Floats
    scale: float | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """`counts` (bin,) and `parts` (part, log_age, mh, bin): the templates, then their derivative for each extra.

    Without a `relation` each template has its own amplitude; with `single`, only one may be above zero.
    """

    counts: Floats
    parts: Floats
    ages: AgeBins
    mh_nodes: Floats
    relation: Relation | None = None
    start: Mapping[str, float] = field(default_factory=dict)
    fixed: Sequence[str] = ()
    extras: Sequence[Extra] = ()
    backgrounds: Sequence[Background] = ()
    single: bool = False

    def __post_init__(self) -> None:
        # The kernels check no bounds.
        shape = (1 + len(self.extras), len(self.ages), len(self.mh_nodes), self.counts.size)
        if self.counts.ndim != 1 or self.parts.shape != shape:
            raise InputError(
                f"counts has the shape {self.counts.shape} and parts {self.parts.shape}. "
                f"Give flat counts, and parts as (part, log_age, mh, bin): {shape}."
            )
        if not (np.isfinite(self.counts).all() and self.counts.min() >= 0 and self.counts.any()):
            raise InputError("counts must be finite and not negative, and hold some stars.")
        if any(one.image.shape != self.counts.shape for one in self.backgrounds):
            raise InputError(f"Each background's image needs the shape of counts, {self.counts.shape}.")
