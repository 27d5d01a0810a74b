"""The dashboard, the report and the command line. The names in `__all__` are the public interface."""

from sfh_lib.lazy import lazy_names

_HOMES = {
    "state.state": ("State",),
    "views.app": ("Dashboard",),
    "views.fit": ("FitView",),
    "views.headline": ("HeadlineView",),
    "views.diagrams": ("DiagramsView",),
    "views.history": ("HistoryView",),
    "views.settings": ("SettingsView",),
    "views.compare": ("CompareView",),
    "views.downloads": ("DownloadsView",),
    "views.tabs": (
        "NoiseView",
        "TemplatesView",
        "ProfilesView",
        "MetallicityView",
        "PosteriorView",
        "LikelihoodView",
        "SystematicsView",
        "SimulatorView",
    ),
    "plots.hess": ("hess", "hess_panels"),
    "plots.history": ("history", "history_panels"),
    "plots.profiles": ("profile", "profile_residual", "residual_histogram"),
    "plots.metallicity": ("metallicity_distribution", "age_metallicity_map"),
    "plots.posterior": ("trace", "corner", "correlation_matrix"),
    "plots.likelihood": ("likelihood_surface", "marginal"),
    "plots.noise": ("noise_curve",),
    "report.page": ("render_report",),
    "report.figures": ("publication_figure",),
}
__all__, __getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
