"""The tabs that only draw what a fit already holds."""

from sfh_dashboard.plots.likelihood import likelihood_charts
from sfh_dashboard.plots.metallicity import age_metallicity_chart, distribution_chart
from sfh_dashboard.plots.profiles import profile_chart, profile_residual_chart, significance_chart
from sfh_dashboard.views.tabs.base import Tab
from sfh_lib.results.result import Result


class ProfilesView(Tab):
    """The luminosity function, the colour profile and the residuals.

    Parameters
    ----------
    state
        The `State` whose fit is shown.
    *controls
        Panel objects to put above the plots.
    """

    ABOUT = "Data and model, summed over the fitted bins. Runs of one sign show what the model lacks."
    FOLLOWS = ("result", "diagram")

    def draw(self, result: Result) -> None:
        diagram, axes = result.diagrams[self.diagram_of(result)], ("magnitude", "color")
        profiles = [profile_chart(diagram, axis) for axis in axes]
        residuals = [profile_residual_chart(diagram, axis) for axis in axes]
        self.show(self.charts([*profiles, significance_chart(diagram), *residuals], 3, 270))


class MetallicityView(Tab):
    """The metallicity distribution and the age-metallicity map.

    Parameters
    ----------
    state
        The `State` whose fit is shown.
    *controls
        Panel objects to put above the plots.
    """

    ABOUT = "Both are weighted by mass formed, so they differ from a spectroscopic sample of living giants."
    FOLLOWS = ("result", "log_time")

    def draw(self, result: Result) -> None:
        population = result.population
        plots = [
            distribution_chart(population),
            age_metallicity_chart(population["mass"], self.state.log_time),
        ]
        self.show(self.charts(plots, 2, 420))


class LikelihoodView(Tab):
    """The likelihood over the searched values.

    Parameters
    ----------
    state
        The `State` whose fit is shown.
    *controls
        Panel objects to put above the plots.
    """

    ABOUT = (
        "Over two values, 68% of the probability lies within a deviance of 2.3 of the best; 95% within 6.2."
    )

    def draw(self, result: Result) -> None:
        if result.likelihood_map is None:
            self.show(
                "This fit has no likelihood map. To make one, tick the distance modulus, Av or the IMF "
                "slope under “Also fit”, or choose the metallicity model “Single population” for a "
                "cluster; then press Fit."
            )
        else:
            self.show(self.charts(likelihood_charts(result.likelihood_map), 3, 300))
