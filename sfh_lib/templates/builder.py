"""The grid of templates."""

import copy
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats, Ints
from sfh_lib.errors import InputError
from sfh_lib.observation.hess import HessGrid
from sfh_lib.observation.noise import NoiseModel
from sfh_lib.runtime import Monitor, thread_map
from sfh_lib.templates.cloud import Cloud
from sfh_lib.templates.digest import Digest
from sfh_lib.templates.lattice import TRAVEL, lay_out
from sfh_lib.templates.paint import Weights
from sfh_lib.templates.response import Response, dusty_response
from sfh_lib.templates.stars import Stars, apparent_curves, color_dust, rounded
from sfh_lib.templates.survey import Survey
from sfh_lib.templates.systems import Pairing, Spacing, system_points

MAX_VALUES = 1_000_000_000
"""The most templates times bins: 8 GB for the two parts."""

_STAGE = "Building templates"
_DISC_ROOM_AV = 8.0
_GATHERING = 0.8  # its share of the time of a first build


class TemplateBuilder:
    """Builds templates for one diagram and noise model.

    With two filters, it keeps the stars of its last build gathered on a lattice. Building them again at a nearby
    distance or extinction then takes a fraction of the time, and gives the numbers that a new builder would.

    Parameters
    ----------
    hess
        The diagram's filters and bins.
    noise
        Completeness and errors, in those filters.
    reddening : (filter,), optional
        The greatest differential extinction, in magnitudes.
    direct
        Integrate every point in float64, as the paper does, and as is always done with three filters.
    """

    def __init__(
        self, hess: HessGrid, noise: NoiseModel, reddening: Floats | None = None, direct: bool = False
    ) -> None:
        self._hess, self._noise, self._reddening = hess, noise, reddening
        self._direct = direct or len(hess.filters) > 2
        # What the lattice is laid out for, the last cloud and its blocks. `varied` builders share them.
        self._plan = Response(hess, noise), Response(hess, noise, reddening).streak
        self._kept: dict[Hashable, Cloud] = {}
        self._blocks: dict[Hashable, dict[bytes, Weights]] = {}

    def varied(self, noise: NoiseModel, reddening: Floats | None = None) -> "TemplateBuilder":
        """A builder for other noise or differential extinction, which shares this one's gathered stars if it can.

        Parameters
        ----------
        noise, reddening
            As for a new builder.

        Returns
        -------
        TemplateBuilder
            Its templates change smoothly with both, while errors stay between 0.6 times this builder's, and
            twice them plus 0.25 mag. Beyond, it is a new builder.
        """
        planned, errors = self._plan[0].errors(), Response(self._hess, noise).errors()
        floor = self._plan[0].bins / 20
        if np.any(errors + floor < 0.6 * (planned + floor)) or np.any(errors > 2 * planned + 0.25):
            return TemplateBuilder(self._hess, noise, reddening, self._direct)
        other = copy.copy(self)
        other._noise, other._reddening = noise, reddening
        return other

    def build(self, stars: Stars, monitor: Monitor | None = None, near: Stars | None = None) -> xr.Dataset:
        """Make the templates of every age bin and metallicity.

        Parameters
        ----------
        stars
            The populations, with their distance and extinction.
        monitor
            Takes the progress, and can cancel.
        near
            Stars whose distance and extinction, rounded, say where to gather `stars`; by default their own.
            Give the same for all the trials of a search: templates are then a smooth function of both for at
            least 0.5 mag around, and not only as far as the next rounding, where they step by under 0.1%.

        Returns
        -------
        xarray.Dataset
            `single` and `binary` on (log_age, mh, magnitude, color), in expected stars per solar mass formed.
            Mix them as (1 - f) single + f binary, where f is `Binaries.mass_share`.
        """
        whole = Digest.whole(np.eye(2), np.ones(self._hess.shape, bool))
        images = self._digested(stars, whole, monitor or Monitor(), near)
        return template_dataset(images.reshape(*images.shape[:3], *self._hess.shape), stars, self._hess)

    def _digested(self, stars: Stars, digest: Digest, monitor: Monitor, near: Stars | None) -> Floats:
        shape = (len(stars.ages), stars.mh.size, *self._hess.shape)
        if np.prod(shape, dtype=float) > MAX_VALUES:
            raise InputError(
                f"{shape[0] * shape[1]:,} templates of {shape[2] * shape[3]:,} bins are more than the limit of "
                f"{MAX_VALUES:,} values. Use wider bins, or fewer ages or metallicities."
            )
        monitor.report(_STAGE, 0.0)
        out = np.empty((len(digest.mixes), *shape[:2], digest.size), np.float32)
        (self._integrate if self._direct else self._paint)(
            stars, self._anchor(stars, near), digest, out, monitor
        )
        monitor.report(_STAGE, 1.0)
        return out

    def holds(self, stars: Stars, near: Stars | None = None) -> bool:
        """Whether `build`, given the same arguments, would find the stars gathered already."""
        return (
            bool(self._kept) and _key(self._anchor(stars, near), self._room(stars), self._hess) in self._kept
        )

    def _anchor(self, stars: Stars, near: Stars | None) -> Stars:
        """The stars as they are gathered."""
        if near is not None:
            av = near.dust.av if near.dust else 0.0
            moved = replace(stars, offsets=near.offsets, dust=stars.dust and replace(stars.dust, av=av))
            anchor = rounded(moved, self._hess)
            within = np.abs(self._hess.projection @ (stars.offsets - anchor.offsets)) <= TRAVEL
            if within.all() and not (
                stars.dust and anchor.dust and abs(stars.dust.av - anchor.dust.av) > 0.6
            ):
                return anchor
        return rounded(stars, self._hess)

    def _responses(self, stars: Stars) -> Iterator[tuple[Ints, Response]]:
        """Age bins that have the same dust, with their response."""
        kinds = [stars.dust.of_age(age) if stars.dust else (0.0, 0.0) for age in range(len(stars.ages))]
        for kind in sorted(set(kinds)):
            ages = np.flatnonzero([one == kind for one in kinds])
            yield ages, dusty_response(self._hess, self._noise, self._reddening, stars.dust, int(ages[0]))

    def _room(self, stars: Stars) -> Floats:
        """How much brighter and bluer than the diagram stars must be gathered. It is the same for nearby streaks."""
        streaks = [np.abs(response.streak) for _, response in self._responses(stars)]
        if stars.dust and stars.dust.disc:  # so that the trials of a fitted column share it
            streaks.append(np.abs(self._hess.projection @ stars.dust.ratios) * _DISC_ROOM_AV)
        return TRAVEL * np.ceil(np.max([np.abs(self._plan[1]) + TRAVEL / 2, *streaks], axis=0) / TRAVEL)

    def _gathered(self, stars: Stars, anchor: Stars, monitor: Monitor) -> tuple[Cloud, float]:
        """The weights on the lattice, and the share of a build's progress that gathering them has taken."""
        room, plan = self._room(stars), self._plan[0]
        if (cloud := self._kept.get(key := _key(anchor, room, self._hess))) is not None:
            return cloud, 0.0
        self._kept.clear()
        layout = stars.coarse, _as_bytes([room, anchor.offsets, *Pairing.of(stars.imf, stars.binaries)])
        known = self._blocks.get(layout, {})
        self._blocks.clear()
        self._blocks[layout] = known
        lattice = lay_out(plan, room, stars.coarse)
        cloud = Cloud.gather(anchor, lattice, plan.axes, monitor, _part(monitor, 0, _GATHERING), known)
        self._kept.clear()
        self._kept[key] = cloud
        return cloud, _GATHERING

    def _paint(self, stars: Stars, anchor: Stars, digest: Digest, out: Floats, monitor: Monitor) -> None:
        """The fast route: weights on the lattice, times the responses of its nodes."""
        cloud, done = self._gathered(stars, anchor, monitor)
        by_color, colors = color_dust(anchor, self._hess), self._hess.projection[1]

        def move(magnitudes: Floats) -> tuple[Floats, Floats | None]:
            moved = magnitudes + (stars.offsets - anchor.offsets)
            if by_color is None or stars.dust is None or anchor.dust is None:
                return moved, None
            relative = by_color(magnitudes @ colors)
            return moved + (relative - 1) * ((stars.dust.av - anchor.dust.av) * stars.dust.ratios), relative

        share = (1 - done) / len(stars.ages)
        for ages, response in self._responses(stars):
            cloud.paint(response, ages, move, digest, out, _part(monitor, done, share * ages.size))
            done += share * ages.size

    def _integrate(self, stars: Stars, anchor: Stars, digest: Digest, out: Floats, monitor: Monitor) -> None:
        """The plain route: each isochrone densely sampled, and each point integrated."""
        pairing, by_color = Pairing.of(stars.imf, stars.binaries), color_dust(anchor, self._hess)
        responses: dict[int, tuple[Response, Spacing]] = {}
        for ages, response in self._responses(stars):
            responses |= dict.fromkeys(ages.tolist(), (response, Survey.of(response).spacing))

        def integrate(index: int) -> None:
            monitor.report(_STAGE, index / (len(stars.ages) * stars.mh.size))
            age, node = divmod(index, stars.mh.size)
            (response, spacing), image = responses[age], np.zeros((2, *self._hess.shape))
            mass, magnitudes = (part[0] for part in apparent_curves(stars, age, stars.mh[node : node + 1]))
            for curve in range(len(mass)):
                monitor.check()
                points = system_points(mass[curve], magnitudes[curve], pairing, spacing)
                colors = (points[:, 2:] - stars.offsets + anchor.offsets) @ self._hess.projection[1]
                image += response.integrate(
                    points[:, 2:], points[:, :2], by_color(colors) if by_color else None
                )
            out[:, age, node] = digest.of(*(image / len(mass)).astype(np.float32)[:, None, None])[:, 0, 0]

        thread_map(integrate, range(len(stars.ages) * stars.mh.size))


def digested(builder: TemplateBuilder, stars: Stars, digest: Digest, monitor: Monitor, near: Stars) -> Floats:
    """(mix, log_age, mh, bin): what `digest` keeps of `builder.build`, in less time and memory. It is not public."""
    return builder._digested(stars, digest, monitor, near)


def gather(builder: TemplateBuilder, stars: Stars, monitor: Monitor, near: Stars) -> None:
    """Do ahead of time the part of `builder.build` that it keeps, if any. It is not public."""
    if not builder._direct:
        builder._gathered(stars, builder._anchor(stars, near), monitor)


def _part(monitor: Monitor, start: float, share: float) -> Callable[[float], None]:
    return lambda fraction: monitor.report(_STAGE, start + share * fraction)


def _key(stars: Stars, room: Floats, hess: HessGrid) -> Hashable:
    """Changes whenever the gathered stars would. The isochrones count by identity."""
    parts = [stars.ages.edges, stars.mh, stars.offsets, room, *Pairing.of(stars.imf, stars.binaries)]
    if stars.dust is not None and stars.dust.av and (by_color := color_dust(stars, hess)):
        parts += [stars.dust.av, stars.dust.ratios, by_color.colors, by_color.relative]
    return (
        stars.isochrones,
        stars.ages.within_bin,
        stars.across_mh,
        stars.coarse,
        _as_bytes(parts),
    )


def _as_bytes(parts: list[Any]) -> tuple[bytes, ...]:
    return tuple((np.asarray(part) + 0.0).tobytes() for part in parts)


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
