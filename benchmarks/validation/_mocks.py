"""The synthetic galaxies that several sections fit."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from sfh_lib.runtime import n_threads
from sfh_lib.settings.run import RunConfig


def horologium_like():
    filters = ["ACS_F606W", "ACS_F814W"]
    noise = {
        name: {
            "completeness": {"amplitude": 1.0, "m50": limit, "width": 0.3},
            "error": {"a": 1.05, "b": 15.0, "c": limit + 3, "d": 0.01, "max": 0.4},
        }
        for name, limit in zip(filters, (27.0, 26.5), strict=True)
    }
    values = {
        "simulate": {
            "filters": filters,
            "mass": 1e4,
            "sfh": {"model": "burst", "age_gyr": 12.5, "width_gyr": 0.6},
            "metallicity": {"model": "linear", "alpha": 0.05, "beta": -1.8, "sigma": 0.2},
        },
        "noise": noise,
        "hess": {
            "color_bins": {"start": -0.3, "stop": 1.2, "step": 0.03},
            "magnitude_bins": {"start": 17.0, "stop": 26.0, "step": 0.1},
        },
        "isochrones": {
            "log_age": {"start": 9.0, "stop": 10.1, "step": 0.05},
            "mh": {"start": -2.0, "stop": -0.5, "step": 0.1},
        },
        "population": {"distance_modulus": 19.6, "binary_fraction": 0.3},
        "metallicity": {"sigma": 0.2, "fixed": ["sigma"]},
        "uncertainty": {"method": "nuts"},
    }
    return RunConfig(values)


def _one_core():
    os.environ["SFH_THREADS"] = "1"
    threadpool_limits(1)


def spread_over_cores(work, items):
    """The rows that `work(some items)` gives, joined. Many items are shared among a process for each core."""
    if len(items) < 50:
        return work(items)
    size = -(-len(items) // n_threads())
    shares = [items[start : start + size] for start in range(0, len(items), size)]
    with ProcessPoolExecutor(len(shares), multiprocessing.get_context("spawn"), _one_core) as pool:
        return [row for rows in pool.map(work, shares) for row in rows]


def columns(rows):
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def held(estimates):
    """The share of intervals that hold the truth."""
    truth, _, low, high = np.moveaxis(np.asarray(estimates), -1, 0)
    return np.mean((low <= truth) & (truth <= high))


def bias(estimates):
    """The mean error of the values over the mean half-width of the interval, along the first axis."""
    truth, best, low, high = np.moveaxis(np.asarray(estimates), -1, 0)
    return np.mean(best - truth, axis=0) / np.mean((high - low) / 2, axis=0)
