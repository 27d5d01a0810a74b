"""What is drawn is what the fit holds."""

from pathlib import Path

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from bokeh.models import Label
from matplotlib.figure import Figure

from sfh_dashboard import (
    age_metallicity_map,
    corner,
    correlation_matrix,
    hess,
    hess_panels,
    history,
    history_panels,
    likelihood_surface,
    marginal,
    metallicity_distribution,
    profile,
)
from sfh_dashboard.plots.backends.bokeh import drawings
from sfh_dashboard.plots.backends.holoviews import to_holoviews
from sfh_dashboard.plots.backends.matplotlib import draw
from sfh_dashboard.plots.chart import Band, Line
from sfh_dashboard.plots.history import history_chart, history_charts
from sfh_dashboard.plots.likelihood import likelihood_charts
from sfh_lib.results.result import Result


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


def test_a_bare_plot_says_that_it_is_synthetic_and_a_released_result_still_draws():
    old = Result.load(Path(__file__).parents[2] / "formats/v1/result.nc")
    for plot in (hess(old.diagrams[0]), history(old.sfh), metallicity_distribution(old.population)):
        assert [label.text for label in hv.render(plot).select(Label)] == ["synthetic, approximate filters"]
    assert [layer.label for layer in history_charts(old)[1].layers] == ["Random (68%)", "Best fit", "Truth"]


def test_plots_compose(crater):
    layout = hess_panels(crater.diagrams[0]) + history_panels(crater.sfh, log_time=True)
    assert len(hv.render(layout).children) == 7
    assert (
        hv.render(age_metallicity_map(crater.population["mass"], True)).x_scale.__class__.__name__
        == "LogScale"
    )
    assert len(hv.render(corner(crater.posterior, ["tau50_gyr", "alpha"])).children) == 3


def test_drawn_rate_integrates_to_the_mass_formed(quick):
    curve = history(quick.sfh, "sfr").Curve.Best_fit
    mass = 1e9 * np.trapezoid(curve["sfr"], curve["age_gyr"])
    assert mass == pytest.approx(quick.summary["mass_formed"], rel=1e-6)


def test_drawn_cumulative_history_crosses_a_half_at_tau50(quick):
    curve = history(quick.sfh, "cum_sfh").Curve.Best_fit
    assert np.interp(quick.summary["tau50_gyr"], curve["age_gyr"], curve["cum_sfh"]) == pytest.approx(0.5)


def test_a_band_breaks_where_it_is_unknown():
    shapes = Band(np.arange(5), np.array([0, 0, np.nan, 0, 0]), np.ones(5)).shapes()
    assert [(x.min(), x.max()) for x, _ in shapes] == [(0, 1), (3, 4)]


def test_profiles_hold_the_fitted_stars_only(crater):
    for axis in ("magnitude", "color"):
        points = profile(crater.diagrams[0], axis).Scatter.Observed
        assert np.nansum(points.dimension_values(1)) == crater.summary["n_stars"]


def test_metallicity_distribution_integrates_to_one(quick):
    curve = metallicity_distribution(quick.population).Curve.Best_fit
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
    assert likelihood_surface(grid, "av", "mh")[0.2, -1.5] == 14
    assert isinstance(marginal(grid, "av"), hv.Histogram)
    assert len(drawings(likelihood_charts(grid))) == 6


def test_every_back_end_draws_the_same_curve_on_the_same_axes(crater):
    chart = history_chart(crater.sfh, "sfr")
    [live], notebook, paper = drawings([chart]), hv.render(to_holoviews(chart)), Figure().subplots()
    draw(paper, chart, 8)
    for figure in (live.figure, notebook):
        assert (figure.y_range.start, figure.y_range.end) == pytest.approx(paper.get_ylim())
        assert (figure.x_range.start, figure.x_range.end) == pytest.approx(paper.get_xlim())
        assert figure.yaxis[0].axis_label == paper.get_ylabel() == "SFR (10⁻⁶ M☉/yr)"
    rates = np.repeat(crater.sfh["sfr"].values, 2)
    np.testing.assert_allclose(live.figure.renderers[1].data_source.data["ys"][0], rates)
    np.testing.assert_allclose(paper.lines[0].get_ydata(), rates)


def test_the_total_band_lies_under_the_random_one_and_the_line_is_named_by_its_estimate(crater):
    total, random, line = history_chart(crater.sfh, "cum_sfh").layers
    assert [one.label for one in (total, random, line)] == ["Total (68%)", "Random (68%)", "Posterior median"]
    np.testing.assert_array_equal(total.high[:-1], crater.sfh["cum_sfh_total_hi"])


def test_unconstrained_ages_are_hatched_and_have_no_rate(crater):
    sfh = crater.sfh.assign(unconstrained=crater.sfh["log_age"] < 9.15)
    chart = history_chart(sfh, "sfr")
    [(ages, _)] = next(band for band in chart.of(Band) if band.hatched).shapes()
    assert (ages.min(), ages.max()) == pytest.approx((1, 10**0.2))
    assert np.isnan(chart.of(Line)[0].y[:4]).all() and chart.readings[1][0].endswith("unconstrained")


def test_a_spike_too_thin_to_see_sets_the_scale_only_once_it_can_be_seen():
    ages = {"log_age": [6.6, 6.7, 9.2], "log_age_old": ("log_age", [6.7, 9.2, 9.3])}
    sfh = xr.Dataset({name: ("log_age", [22e-3, 0, 1e-3]) for name in ("sfr", "sfr_lo", "sfr_hi")}, ages)
    assert history_chart(sfh, "sfr").y.limits[1] < 1.2e-3
    assert history_chart(sfh, "sfr", log_time=True).y.limits[1] > 22e-3
    assert history_chart(sfh, "sfr", ages=(0.02, 0)).y.limits[1] > 22e-3
