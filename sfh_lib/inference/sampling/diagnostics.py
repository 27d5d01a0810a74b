"""Whether chains have run long enough: by the R-hat and effective sample size of each mass and parameter."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.inference.likelihood import Likelihood
from sfh_lib.inference.sampling.draws import mass_by_age, named
from sfh_lib.notices import Notice
from sfh_lib.runtime import Imports, Monitor

GOOD_RHAT, GOOD_ESS = 1.01, 400
FEW_DIVERGED = 0.005


class Convergence:
    """Of a likelihood's vectors on (chain, draw)."""

    def __init__(self, likelihood: Likelihood, monitor: Monitor) -> None:
        self._likelihood, self._monitor = likelihood, monitor
        # One by one, or they would hold up a cancel. ArviZ itself takes seconds to import.
        self._imports = Imports("scipy.stats", "scipy.signal", "arviz_stats.base")
        self._imports.start(monitor)

    @cached_property
    def _stats(self) -> Any:
        self._imports.finish(self._monitor)
        from arviz_stats.base import array_stats

        return array_stats

    def _judged(self, points: Floats) -> Floats:
        mass = np.moveaxis(mass_by_age(self._likelihood, points), -1, 0)
        judged = np.array([*mass, *named(self._likelihood, points).values()])
        return judged[judged.std(axis=(1, 2)) > 0]

    def diagnose(self, points: Floats) -> dict[str, float]:
        """`min_ess` and `max_rhat`."""
        judged = self._judged(points)
        if not judged.size:
            return {"min_ess": 0.0, "max_rhat": np.inf}
        return {
            "min_ess": float(self._stats.ess(judged).min()),
            "max_rhat": float(self._stats.rhat(judged).max()),
        }

    def enough(self, points: Floats) -> bool:
        """Whether `diagnose` would find both good. The likeliest to fail are tried first."""
        judged = self._judged(points)
        apart = judged.mean(axis=2).var(axis=1) / judged.var(axis=(1, 2))
        return bool(judged.size) and all(
            self._stats.rhat(one) < GOOD_RHAT and self._stats.ess(one) >= GOOD_ESS
            for one in judged[np.argsort(-apart)]
        )

    def stuck(self, points: Floats) -> bool:
        """Whether they mix too slowly. Among many masses, R-hat alone often fails by chance."""
        judged = self._judged(points)
        return not (judged.size and self._stats.ess(judged).min() >= GOOD_ESS)


def sampler_notices(diagnostics: dict[str, float]) -> Iterator[Notice]:
    """What a user should know of the figures of `Convergence.diagnose`, and of the divergences."""
    ess, rhat, divergences = (diagnostics[key] for key in ("min_ess", "max_rhat", "divergences"))
    if not rhat <= GOOD_RHAT:
        text = f"The chains disagree (R-hat {rhat:.3f}, above {GOOD_RHAT}). Raise uncertainty.draws."
        yield Notice("chains_disagree", "caution" if rhat < 1.05 else "serious", text, "uncertainty.draws")
    if not ess >= GOOD_ESS:
        text = f"The least effective sample size is {ess:.0f}, under {GOOD_ESS}. Raise uncertainty.draws."
        yield Notice("few_draws", "caution", text, "uncertainty.draws")
    if divergences:
        made = diagnostics["transitions"]
        text = (
            f"{divergences} of {made:,} draws diverged, so the intervals may be too narrow. Use fewer age bins, or "
            "fix a parameter."
        )
        yield Notice(
            "divergences",
            "caution" if divergences > FEW_DIVERGED * made else "note",
            text,
            "isochrones.log_age",
        )
