"""What the selected ages and the selected region pick out of a fit."""

import numpy as np
import xarray as xr

from sfh_dashboard.state.state import State


def selected_model(state: State) -> xr.DataArray | None:
    """The model's stars, on (log_age, magnitude, color), in the age bins that touch `state.age_range`."""
    if state.age_range is None or not _is_shown(state):
        return None
    by_age = state.result.model_by_age(state.diagram)
    young, old = (10 ** (by_age[edge].values - 9) for edge in ("log_age", "log_age_old"))
    return by_age.isel(log_age=(old > state.age_range[0]) & (young < state.age_range[1]))


def selected_supply(state: State) -> xr.DataArray | None:
    """The model's stars, on (log_age, mh), in the bins whose centres are in `state.region`."""
    if state.region is None or not _is_shown(state):
        return None
    diagram = state.result.diagrams[state.diagram]
    color, magnitude = diagram["color"].values, diagram["magnitude"].values
    (blue, red), (bright, faint) = sorted(state.region[::2]), sorted(state.region[1::2])
    inside = np.outer((magnitude >= bright) & (magnitude <= faint), (color >= blue) & (color <= red))
    return state.result.supply(inside, state.diagram)


def describe_selections(state: State) -> str:
    """A sentence for each selection."""
    sentences = []
    if (model := selected_model(state)) is not None and model.size:
        young, old = 10 ** (float(model["log_age"][0]) - 9), 10 ** (float(model["log_age_old"][-1]) - 9)
        sentences.append(f"Shown: {float(model.sum()):,.0f} stars formed {young:.3g} to {old:.3g} Gyr ago.")
    if (supply := selected_supply(state)) is not None:
        sentences.append(f"Orange cells supply the region's {float(supply.sum()):,.0f} model stars.")
    return " ".join(sentences)


def _is_shown(state: State) -> bool:
    return state.result is not None and state.preview is None and state.diagram < len(state.result.diagrams)
