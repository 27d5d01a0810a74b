"""The [systematics] table."""

import param

from sfh_lib.workflow.settings.base import Table


class SystematicsSettings(Table):
    """What `sfh systematics` varies."""

    draws = param.Integer(50, bounds=(2, 100_000), doc="The number of refits.")
    seed = param.Integer(0, bounds=(0, None), doc="The same seed gives the same draws.")
