"""The [simulate] table."""

import param

from sfh_lib.workflow.settings.base import RARE, Table


class SimulateSettings(Table):
    """A mock galaxy, in place of [photometry]. It is in use when it names filters."""

    filters = param.List(item_type=str, doc="The filters to observe in.")
    mass = param.Number(
        1e6, bounds=(1, 1e10), label="Mass formed (Msun)", doc="The mass of all stars ever formed."
    )
    sfh = param.Parameter("constant", label="SFH", doc="The shape of the star formation history.")
    metallicity = param.Dict(
        default={"model": "linear", "alpha": 0.1, "beta": -1.87, "sigma": 0.1},
        doc="The true metallicity model, with the keys of [metallicity].",
    )
    population = param.Dict(
        default={}, precedence=RARE, doc="True values that differ from those in [population]."
    )
    seed = param.Integer(0, bounds=(0, None), doc="The same seed gives the same stars.")
