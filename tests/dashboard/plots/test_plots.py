"""What is drawn is what the fit holds."""

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from bokeh.models import Label

from sfh_dashboard.plots.hess import hess, hess_panels
from sfh_dashboard.plots.history import history, history_panels
from sfh_dashboard.plots.likelihood import likelihood_panels
from sfh_dashboard.plots.metallicity import metallicity_distribution
from sfh_dashboard.plots.posterior import correlation_matrix
from sfh_dashboard.plots.profiles import profile
from sfh_dashboard.plots.style import band
from sfh_dashboard.report.figures import publication_figure
from sfh_lib.errors import InputError


def test_hess_is_bright_side_up_and_residuals_centre_on_zero(crater):
    diagram = crater.diagrams[0]
    figure = hv.render(hess(diagram, "residual"))
    assert figure.y_range.start > figure.y_range.end
    colours = figure.renderers[0].glyph.color_mapper
    assert colours.low == -colours.high < 0
    image, veil = hess(diagram)
    peak = diagram["observed"].isel(diagram["observed"].argmax(...))
    assert image[float(peak["color"]), float(peak["magnitude"])] == peak
    assert veil[0.22, 19.05] and not veil[0.62, 24.05]


def test_a_bare_plot_says_that_its_filters_are_approximate(crater):
    for plot in (hess(crater.diagrams[0]), history(crater.sfh), metallicity_distribution(crater.population)):
        assert [label.text for label in hv.render(plot).select(Label)] == ["approximate filters"]


def test_plots_compose(crater):
    layout = hess_panels(crater.diagrams[0]) + history_panels(crater.sfh, log_time=True)
    assert len(hv.render(layout).children) == 7


def test_drawn_rate_integrates_to_the_mass_formed(crater):
    curve = history(crater.sfh, "sfr").Curve.Best_fit
    mass = 1e9 * np.trapezoid(curve["sfr"], curve["age_gyr"])
    assert mass == pytest.approx(crater.summary["mass_formed"], rel=1e-6)


def test_drawn_cumulative_history_crosses_a_half_at_tau50(crater):
    curve = history(crater.sfh, "cum_sfh").Curve.Best_fit
    assert np.interp(crater.summary["tau50_gyr"], curve["age_gyr"], curve["cum_sfh"]) == pytest.approx(0.5)


def test_a_band_breaks_where_it_is_unknown():
    shape = band(range(5), [0, 0, np.nan, 0, 0], np.ones(5), ["x", "y"], "Band", "red")
    assert [(part["x"].min(), part["x"].max()) for part in shape.split()] == [(0, 1), (3, 4)]


def test_profiles_hold_the_fitted_stars_only(crater):
    for axis in ("magnitude", "color"):
        points = profile(crater.diagrams[0], axis).Scatter.Observed
        assert np.nansum(points.dimension_values(1)) == crater.summary["n_stars"]


def test_metallicity_distribution_integrates_to_one(crater):
    curve = metallicity_distribution(crater.population).Curve.Best_fit
    assert np.trapezoid(curve.dimension_values(1), curve.dimension_values(0)) == pytest.approx(1)


def test_correlations_leave_out_what_never_varies():
    draws = np.random.default_rng(0).normal(size=(2, 50))
    mass = np.stack([draws, -draws, 0 * draws], axis=-1)
    posterior = xr.Dataset({"mass": (("chain", "draw", "log_age"), mass)}, {"log_age": [9, 9.5, 10]})
    assert correlation_matrix(posterior).data["correlation"].tolist() == pytest.approx([1, -1, -1, 1])


def test_likelihood_surface_takes_the_best_of_the_other_axes():
    axes = {"av": [0.0, 0.1, 0.2], "mh": [-2.0, -1.5, -1.0], "log_age": [9.0, 9.5]}
    grid = xr.Dataset({"deviance": (list(axes), 100 + np.arange(18.0).reshape(3, 3, 2))}, axes)
    grid = grid.assign({f"marginal_{name}": (name, np.ones(len(axis))) for name, axis in axes.items()})
    panels = likelihood_panels(grid)
    assert panels[0][0.2, -1.5] == 14
    assert len(hv.render(hv.Layout(panels)).children) == 6


def test_publication_figure(crater):
    assert publication_figure(crater, "pdf").startswith(b"%PDF")
    svg = publication_figure(crater, "svg")
    assert b"approximate filters" in svg and b"<img" not in svg
    with pytest.raises(InputError, match="pdf, svg"):
        publication_figure(crater, "doc")
