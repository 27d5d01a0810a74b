"""Distance, Av and the colour's zero point, marginalised through the few ways in which they move the stars.

In one diagram the three only shift the stars in colour and in magnitude. So templates are built for two shifts, each
with a Gaussian prior, at the most probable values that give it. What the data cannot tell apart, such as more dust
with a bluer zero point, is drawn from the priors afterwards.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.pipeline.inputs.run_inputs import RunInputs
from sfh_lib.pipeline.parameters import SIGMAS, Searched, Uncertain, diagram_name, uncertain_values
from sfh_lib.settings.noise import MOST_OFFSET

_SPANS = {"color_shift": 0.01, "magnitude_shift": 0.05}  # over which templates are all but linear
# With fewer stars, the span in colour is up to so many times as wide. That in magnitude is not: a mix of two templates
# is blurred, and even a sparse horizontal branch would draw the posterior to where the blur is greatest.
_MANY_STARS, _WIDEST = 20_000, 2.0
_LEAST = 0.15  # of a span: a shift whose prior is narrower is left out


@dataclass(frozen=True, eq=False)
class Shifts:
    """The `uncertain` values of a run, and the `searched` shifts, in magnitudes, that stand for them.

    Attributes
    ----------
    directions : (shift, value)
        Orthonormal: how the values move, in their own sigmas, for one sigma of each shift.
    """

    uncertain: list[Uncertain]
    searched: list[Searched]
    directions: Floats

    @classmethod
    def of(cls, inputs: RunInputs) -> Self:
        """Each shift is what is left of a diagram's colour, or magnitude, once the shifts before it are known."""
        uncertain, searched = uncertain_values(inputs.config), []
        directions = np.zeros((0, len(uncertain)))
        for (kind, span), one in (
            (pair, one) for pair in _SPANS.items() for one in inputs.diagrams if uncertain
        ):
            magnitude = kind == "magnitude_shift"
            effects = {"distance_modulus": magnitude, diagram_name("color_offset", one.index): not magnitude}
            if any(value.name == "av" for value in uncertain):
                effects["av"] = (one.observations.hess.projection @ one.stellar.extinction_ratios)[
                    1 - magnitude
                ]
            row = np.array([effects.get(value.name, 0.0) * value.sigma for value in uncertain])
            row -= directions.T @ (directions @ row)
            if (sigma := float(np.linalg.norm(row))) > _LEAST * span:
                directions = np.vstack([directions, row / sigma])
                setting = "population.distance_error" if magnitude else "population.av_error"
                axis, name = sigma * np.arange(-SIGMAS, SIGMAS + 1.0), diagram_name(kind, one.index)
                if not magnitude:
                    seen = one.observations.observed
                    stars = seen["observed"].values[seen["used"].values].sum()
                    span *= float(np.clip((_MANY_STARS / max(stars, 1)) ** 0.25, 1, _WIDEST))
                searched.append(Searched(name, setting, axis, span, (0.0, sigma), start=0.0, shift=True))
        return cls(uncertain, searched, directions)

    def values(self, parameters: Mapping[str, Any], rng: np.random.Generator | None = None) -> dict[str, Any]:
        """`parameters`, with the values in place of any shifts: the most probable ones, or with `rng` a draw of them.

        The shifts may be numbers, or arrays of one shape.
        """
        names = [one.name for one in self.searched]
        if not any(name in parameters for name in names):
            return dict(parameters)
        shifts = np.broadcast_arrays(*(parameters.get(name, 0.0) for name in names))
        away = np.stack(shifts, axis=-1) / self._sigmas @ self.directions
        unseen = np.eye(len(self.uncertain)) - self.directions.T @ self.directions
        if rng is not None:
            away += rng.standard_normal(away.shape) @ unseen
        for place, one in enumerate(self.uncertain):
            if one.name == "av" and unseen[place, place] > 0.01:  # what no dust can give, the others must
                lacking = np.maximum(-one.mean / one.sigma - away[..., place, None], 0)
                away += lacking * unseen[place] / unseen[place, place]
        found = {}
        for one, own in zip(self.uncertain, np.moveaxis(away, -1, 0), strict=True):
            limits = (-MOST_OFFSET, MOST_OFFSET) if one.name.startswith("color_offset") else (0, np.inf)
            found[one.name] = np.clip(one.mean + one.sigma * own, *limits)
        return {name: value for name, value in parameters.items() if name not in names} | found

    def giving(self, values: Mapping[str, float]) -> dict[str, float]:
        """The shifts that some values give, within their ranges: the inverse of `values`."""
        away = [(values.get(one.name, one.mean) - one.mean) / one.sigma for one in self.uncertain]
        shifts = np.clip(self.directions @ away, -SIGMAS, SIGMAS) * self._sigmas
        return {one.name: float(shift) for one, shift in zip(self.searched, shifts, strict=True)}

    @property
    def _sigmas(self) -> Floats:
        return np.array([one.step for one in self.searched])
