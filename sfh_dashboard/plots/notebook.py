"""The plots as HoloViews objects, for notebooks. They compose with `*` and `+`."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import xarray as xr

from sfh_dashboard.plots import hess as diagrams
from sfh_dashboard.plots import history as histories
from sfh_dashboard.plots import likelihood, metallicity, noise, profiles
from sfh_dashboard.plots import posterior as draws
from sfh_dashboard.plots.backends.holoviews import to_holoviews

_AXIS_ROOM = 75  # pixels


def hess(diagram: xr.Dataset, kind: str = "observed") -> hv.Overlay:
    """A Hess diagram, bright side up, with the bins that are not fitted greyed.

    Parameters
    ----------
    diagram
        One of `Result.diagrams`, on (magnitude, color).
    kind
        "observed", "model" or "residual", in stars per bin, or "significance", in sigma.

    Returns
    -------
    holoviews.Overlay
        The image, then the mask.
    """
    return to_holoviews(diagrams.hess_chart(diagram, kind), height=420, show_legend=False)


def hess_panels(diagram: xr.Dataset) -> hv.Layout:
    """The four kinds of `hess`, which zoom together.

    Parameters
    ----------
    diagram
        One of `Result.diagrams`.

    Returns
    -------
    holoviews.Layout
    """
    return hv.Layout([hess(diagram, kind) for kind in diagrams.TITLES]).cols(4)


def history(
    sfh: xr.Dataset,
    quantity: str = "cum_sfh",
    *,
    truth: xr.Dataset | None = None,
    systematics: xr.Dataset | None = None,
    compare: Sequence[xr.Dataset] = (),
    log_time: bool = False,
) -> hv.Overlay:
    """A history against lookback time in Gyr, with its total 68% band and the random one inside that.

    Parameters
    ----------
    sfh
        `Result.sfh`, on (log_age,). Ages that it marks `unconstrained` are hatched.
    quantity
        "sfr" in solar masses a year, "cum_sfh" as a fraction of the mass formed, or "mh" in dex.
    truth
        `Result.truth`, drawn dashed.
    systematics
        `Result.systematics`, to add the systematic band.
    compare
        Other histories, each with a `name` attribute, such as `State.pinned`.
    log_time
        Make the time axis logarithmic.

    Returns
    -------
    holoviews.Overlay
    """
    bands = (*histories.USUAL_BANDS, "systematic")
    chart = histories.history_chart(
        sfh, quantity, truth=truth, systematics=systematics, compare=compare, log_time=log_time, bands=bands
    )
    return to_holoviews(chart, overlay=True)


def history_panels(sfh: xr.Dataset, **options: Any) -> hv.Layout:
    """The three quantities of `history`, on one time axis.

    Parameters
    ----------
    sfh
        `Result.sfh`.
    **options
        Those of `history`.

    Returns
    -------
    holoviews.Layout
    """
    return hv.Layout([history(sfh, quantity, **options) for quantity in histories.TITLES])


def profile(diagram: xr.Dataset, axis: str = "magnitude") -> hv.Overlay:
    """The stars observed and modelled in the fitted bins, summed onto one axis.

    Parameters
    ----------
    diagram
        One of `Result.diagrams`.
    axis
        "magnitude" for the luminosity function, or "color".

    Returns
    -------
    holoviews.Overlay
    """
    return to_holoviews(profiles.profile_chart(diagram, axis), overlay=True)


def profile_residual(diagram: xr.Dataset, axis: str = "magnitude") -> hv.Overlay:
    """The residual of a `profile`, in units of the model's Poisson error.

    Parameters
    ----------
    diagram
        One of `Result.diagrams`.
    axis
        "magnitude" or "color".

    Returns
    -------
    holoviews.Overlay
    """
    return to_holoviews(profiles.profile_residual_chart(diagram, axis))


def residual_histogram(diagram: xr.Dataset) -> hv.Overlay:
    """The significances, in sigma, of the bins that expect a star or more, beside a unit Gaussian.

    Parameters
    ----------
    diagram
        One of `Result.diagrams`.

    Returns
    -------
    holoviews.Overlay
    """
    return to_holoviews(profiles.significance_chart(diagram))


def metallicity_distribution(population: xr.Dataset) -> hv.Overlay:
    """The share of the mass formed per dex of [M/H], with its random 68% band.

    Parameters
    ----------
    population
        `Result.population`.

    Returns
    -------
    holoviews.Overlay
    """
    return to_holoviews(metallicity.distribution_chart(population), overlay=True)


def age_metallicity_map(mass: xr.DataArray, log_time: bool = False) -> hv.QuadMesh:
    """The mass formed at each age and metallicity.

    Parameters
    ----------
    mass
        `Result.population["mass"]`, in solar masses on (log_age, mh).
    log_time
        Make the time axis logarithmic.

    Returns
    -------
    holoviews.QuadMesh
    """
    return to_holoviews(metallicity.age_metallicity_chart(mass, log_time))


def trace(posterior: xr.Dataset, name: str) -> hv.Overlay:
    """Each chain's path. Chains that have mixed cannot be told apart.

    Parameters
    ----------
    posterior
        `Result.posterior`.
    name
        One of its variables on (chain, draw), such as "tau50_gyr".

    Returns
    -------
    holoviews.Overlay
    """
    return to_holoviews(draws.trace_chart(posterior, name), overlay=True)


def correlation_matrix(posterior: xr.Dataset) -> hv.HeatMap:
    """The correlations between the masses of the age bins, and the single numbers that vary.

    Parameters
    ----------
    posterior
        `Result.posterior`.

    Returns
    -------
    holoviews.HeatMap
    """
    chart = draws.correlation_chart(posterior)
    size = {"title": "10pt", "ticks": f"{min(max(300 // len(chart.x.names), 4), 8)}pt"}
    return to_holoviews(chart, fontsize=size)


def corner(posterior: xr.Dataset, names: Sequence[str], size: int = 170) -> hv.Layout:
    """Each of some quantities against each other, with its histogram on the diagonal.

    Parameters
    ----------
    posterior
        `Result.posterior`.
    names
        Some of its variables on (chain, draw).
    size
        The side of a panel, in pixels.

    Returns
    -------
    holoviews.Layout
    """
    panels = []
    for place, chart in enumerate(draws.corner_charts(posterior, names)):
        row, column = divmod(place, len(names))
        bottom, left = row == len(names) - 1, column == 0
        options: dict[str, Any] = {
            "width": size + _AXIS_ROOM * left,
            "height": size + _AXIS_ROOM * bottom,
            "border": 4,
            "backend_opts": {
                "plot.min_border_left": 4 + _AXIS_ROOM * left,
                "plot.min_border_bottom": 4 + _AXIS_ROOM * bottom,
            },
            "xaxis": "bottom" if bottom else None,
            "yaxis": "left" if row and left else None,
        }
        panels.append(
            hv.Empty() if chart is None else to_holoviews(chart, xticks=3, yticks=3, xrotation=45, **options)
        )
    return hv.Layout(panels).cols(len(names))


def likelihood_surface(grid: xr.Dataset, x: str, y: str) -> Any:
    """The deviance above its least value over two axes, at the best of all the others.

    Parameters
    ----------
    grid
        `Result.likelihood_map`.
    x, y
        Two of its dimensions, such as "distance_modulus" and "av".

    Returns
    -------
    holoviews.Image, or holoviews.QuadMesh if the steps are uneven
    """
    return to_holoviews(likelihood.surface_chart(grid, x, y))


def marginal(grid: xr.Dataset, name: str) -> hv.Histogram:
    """The probability of each step of one axis of the likelihood map.

    Parameters
    ----------
    grid
        `Result.likelihood_map`.
    name
        One of its dimensions.

    Returns
    -------
    holoviews.Histogram
    """
    return to_holoviews(likelihood.marginal_chart(grid, name))


def noise_curve(diagnostics: xr.Dataset, quantity: str, filter_name: str) -> hv.Overlay:
    """The noise model against input magnitude, over the artificial stars if there are any.

    Parameters
    ----------
    diagnostics
        What `sfh_lib.noise_diagnostics` returns, on (filter, magnitude).
    quantity
        "completeness" as a fraction, or "bias" or "scatter" in magnitudes.
    filter_name
        One of its filters.

    Returns
    -------
    holoviews.Overlay
    """
    return to_holoviews(noise.noise_chart(diagnostics, quantity, filter_name), overlay=True)
