"""The tabs that only draw what a fit already holds."""

from sfh_dashboard.plots.likelihood import likelihood_panels
from sfh_dashboard.plots.metallicity import age_metallicity_map, metallicity_distribution
from sfh_dashboard.plots.profiles import profile, profile_residual, residual_histogram
from sfh_dashboard.views.tabs.base import Tab, plot_rows
from sfh_lib.results.result import Result


class ProfilesView(Tab):
    """The luminosity function, the colour profile and the residuals."""

    ABOUT = "Data and model, summed over the fitted bins. Runs of one sign show what the model lacks."
    FOLLOWS = ("result", "diagram")

    def draw(self, result: Result) -> None:
        diagram, axes = result.diagrams[self.diagram_of(result)], ("magnitude", "color")
        self.show(
            plot_rows([*(profile(diagram, axis) for axis in axes), residual_histogram(diagram)], 3, 400),
            plot_rows([profile_residual(diagram, axis) for axis in axes], 2, 300),
        )


class MetallicityView(Tab):
    """The metallicity distribution and the age-metallicity map."""

    ABOUT = "Both are weighted by mass formed, so they differ from a spectroscopic sample of living giants."
    FOLLOWS = ("result", "log_time")

    def draw(self, result: Result) -> None:
        population = result.population
        plots = [
            metallicity_distribution(population),
            age_metallicity_map(population["mass"], self.state.log_time),
        ]
        self.show(plot_rows(plots, 2, 520))


class LikelihoodView(Tab):
    """The likelihood over the searched values."""

    ABOUT = (
        "Over two values, 68% of the probability lies within a deviance of 2.3 of the best; 95% within 6.2."
    )

    def draw(self, result: Result) -> None:
        if result.likelihood_map is None:
            self.show(
                "This fit has no likelihood map. To make one, add the distance modulus, Av or the IMF "
                "slope to “Also fit” in the settings, or choose the metallicity model “single” for a "
                "cluster; then press Fit."
            )
        else:
            self.show(plot_rows(likelihood_panels(result.likelihood_map), 3, 380))
