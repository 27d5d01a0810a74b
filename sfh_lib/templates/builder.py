"""The grid of templates."""

import threading
from dataclasses import dataclass

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.isochrones.grid import IsochroneGrid
from sfh_lib.observation.hess import HessGrid
from sfh_lib.observation.noise import NoiseModel
from sfh_lib.population.ages import AgeBins
from sfh_lib.population.binaries import Binaries
from sfh_lib.population.imf import IMF
from sfh_lib.runtime import Monitor, thread_map
from sfh_lib.templates.dust import Dust
from sfh_lib.templates.lattice import Deposit, Lattice
from sfh_lib.templates.response import Response
from sfh_lib.templates.systems import Pairing, system_points

MAX_VALUES = 1_000_000_000
"""The most templates times bins: 8 GB for the two parts."""

AGE_STEP = 0.01
"""The spacing in log age of the isochrones that are averaged over a bin."""

_CURVES_PER_BATCH = 512


@dataclass(frozen=True, eq=False)
class Stars:
    """What templates are made of. `offsets` (filter,) are the distance modulus plus each filter's extinction."""

    isochrones: IsochroneGrid
    ages: AgeBins
    mh: Floats
    offsets: Floats
    imf: IMF
    binaries: Binaries = Binaries()
    dust: Dust | None = None

    def ages_in_bin(self, index: int) -> Floats:
        """The log ages that stand for a bin, each for an equal time. Past the oldest isochrone, that one stands in."""
        young, old = self.ages.edges[index : index + 2]
        if self.ages.within_bin == "young_edge":
            return np.array([young])
        count = int(np.ceil((old - young) / AGE_STEP - 1e-6))
        log_ages = np.log10(10**young + (10**old - 10**young) * (np.arange(count) + 0.5) / count)
        return np.minimum(log_ages, max(self.isochrones.age_range(self.mh)[1], young))


class TemplateBuilder:
    """Builds templates for one diagram and noise model. Later builds reuse the integrals of earlier ones.

    Parameters
    ----------
    reddening
        (filter,): the greatest differential extinction.
    direct
        Integrate every point in float64, as the paper does, and as is always done with three filters.
    """

    def __init__(
        self, hess: HessGrid, noise: NoiseModel, reddening: Floats | None = None, direct: bool = False
    ) -> None:
        self.response = Response(hess, noise, reddening)
        self._lattice = None if direct or len(hess.filters) > 2 else Lattice(self.response)

    def build(self, stars: Stars, monitor: Monitor | None = None) -> xr.Dataset:
        """`single` and `binary` on (log_age, mh, magnitude, color), in expected stars per solar mass formed.

        Mix them as (1 - f) single + f binary, where f is `Binaries.mass_share`.
        """
        monitor = monitor or Monitor()
        hess = self.response.hess
        shape = (len(stars.ages), stars.mh.size, *hess.shape)
        if np.prod(shape, dtype=float) > MAX_VALUES:
            raise InputError(
                f"{shape[0] * shape[1]:,} templates of {shape[2] * shape[3]:,} bins are more than the limit of "
                f"{MAX_VALUES:,} values. Use wider bins, or fewer ages or metallicities."
            )
        images = np.zeros((2, *shape), np.float32)
        pairing = Pairing.of(stars.imf, stars.binaries)
        spaces = _Spaces(len(hess.filters), self._lattice)
        log_ages = [stars.ages_in_bin(index) for index in range(shape[0])]
        per_task = max(1, 32 // log_ages[0].size)
        tasks = [
            (age, slice(mh, mh + per_task)) for age in range(shape[0]) for mh in range(0, shape[1], per_task)
        ]

        def place(task: tuple[int, slice]) -> list[Deposit]:
            age, nodes = task
            mh, count = stars.mh[nodes], log_ages[age].size
            curves = stars.isochrones.curves(np.tile(log_ages[age], mh.size), np.repeat(mh, count))
            mass, magnitudes = np.array(curves.initial_mass), curves.magnitudes + stars.offsets
            if stars.dust is not None and stars.dust.av:
                magnitudes += stars.dust.av * stars.dust.excess(curves)
            rows, scratch = spaces.take()
            deposits = []
            for index in range(mh.size):
                monitor.check()
                own = slice(index * count, (index + 1) * count)
                points = system_points(mass[own], magnitudes[own], pairing, self.response.spacing, rows)
                if self._lattice is None:
                    images[:, age, nodes.start + index] = self.response.integrate(
                        points[:, 2:], points[:, :2]
                    )
                else:
                    deposits.append(self._lattice.deposit(points, scratch))
            spaces.give(rows, scratch)
            return deposits

        def paint(item: tuple[tuple[int, slice], list[Deposit]]) -> None:
            (age, nodes), deposits = item
            assert self._lattice is not None
            for index, deposit in enumerate(deposits, nodes.start):
                self._lattice.paint(deposit, images[0, age, index], images[1, age, index])

        per_batch = _CURVES_PER_BATCH // 32
        for start in range(0, len(tasks), per_batch):
            monitor.report("Building templates", start / len(tasks))
            batch = tasks[start : start + per_batch]
            placed = thread_map(place, batch)
            if self._lattice is not None:
                self._lattice.learn([deposit for deposits in placed for deposit in deposits], monitor)
                thread_map(paint, zip(batch, placed, strict=True))
        monitor.report("Building templates", 1.0)
        return template_dataset(images, stars, hess)


class _Spaces:
    """Scratch arrays that threads borrow, since making them anew costs more than a template does."""

    def __init__(self, filters: int, lattice: Lattice | None) -> None:
        self._filters, self._lattice = filters, lattice
        self._free: list[tuple[Floats, Floats]] = []
        self._lock = threading.Lock()

    def take(self) -> tuple[Floats, Floats]:
        with self._lock:
            if self._free:
                return self._free.pop()
        return np.empty((2**19, 2 + self._filters)), self._lattice.scratch() if self._lattice else np.empty(0)

    def give(self, rows: Floats, scratch: Floats) -> None:
        self._free.append((rows, scratch))


def template_dataset(images: Floats, stars: Stars, hess: HessGrid) -> xr.Dataset:
    """Label the (part, log_age, mh, magnitude, color) array of `TemplateBuilder.build`."""
    dims = ("log_age", "mh", "magnitude", "color")
    units = {"units": "stars per solar mass formed"}
    ages = {"log_age": stars.ages.young, "log_age_old": ("log_age", stars.ages.old)}
    return xr.Dataset(
        {"single": (dims, images[0], units), "binary": (dims, images[1], units)},
        coords=ages | {"mh": stars.mh} | hess.coords(),
        attrs={
            "isochrones": stars.isochrones.credit,
            "approximate_filters": int(stars.isochrones.approximate),
            "within_bin": stars.ages.within_bin,
            "imf": repr(stars.imf),
            "binary_model": stars.binaries.model,
            "filters": list(hess.filters),
            "magnitude_offsets": stars.offsets,
        },
    )
