"""The dashboard's further tabs, by title. Each takes the `State`, and works alone in a notebook."""

from sfh_dashboard.views.tabs.fitted import LikelihoodView, MetallicityView, ProfilesView
from sfh_dashboard.views.tabs.noise import NoiseView
from sfh_dashboard.views.tabs.posterior import PosteriorView
from sfh_dashboard.views.tabs.regions import RegionsView
from sfh_dashboard.views.tabs.simulator import SimulatorView
from sfh_dashboard.views.tabs.stars import StarsView
from sfh_dashboard.views.tabs.systematics import SystematicsView
from sfh_dashboard.views.tabs.templates import TemplatesView

TABS = {
    "Stars": StarsView,
    "Noise": NoiseView,
    "Templates": TemplatesView,
    "Profiles": ProfilesView,
    "Metals": MetallicityView,
    "Posterior": PosteriorView,
    "Likelihood": LikelihoodView,
    "Systematics": SystematicsView,
    "Regions": RegionsView,
    "Simulate": SimulatorView,
}
