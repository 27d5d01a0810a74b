"""The method of Garling et al. 2025 as the paper describes it, for timing against.

It shares the isochrones, the IMF and the noise curves with the library, and nothing else. It is given every
plain economy: compiled kernels on all cores, no work on stars outside the diagram, scaled variables, its best
number of BLAS threads, and a stop the moment that it reaches the library's optimum.
"""

import itertools
import math
import time
from contextlib import ExitStack, contextmanager

import numba
import numpy as np
from scipy.optimize import minimize
from threadpoolctl import ThreadpoolController

from sfh_lib.population.ages import T_MAX_GYR
from sfh_lib.runtime import n_threads, thread_map

compiled = numba.njit(nogil=True, fastmath=True, cache=True)

MARGIN_MAG = 0.5
TOLERANCE = 0.01  # in deviance
SPINNING_S = 0.2  # after their work, BLAS's threads keep the cores from whatever is timed next
TRIAL_S = 0.6
NODES, WEIGHTS = np.polynomial.legendre.leggauss(3)


@compiled
def integrate(image, red, blue, red_error, blue_error, weight, y_edges, x_edges):
    """Add stars to (red, blue - red), out to 5 sigma: Gauss-Legendre down a bin, and analytic across it."""
    dy, dx = y_edges[1] - y_edges[0], x_edges[1] - x_edges[0]
    for star in range(red.size):
        sy, sx = red_error[star], blue_error[star]
        first = max(0, math.floor((red[star] - 5 * sy - y_edges[0]) / dy))
        last = min(image.shape[0], math.floor((red[star] + 5 * sy - y_edges[0]) / dy) + 1)
        for row in range(first, last):
            for node in range(3):
                y = y_edges[row] + dy * (NODES[node] + 1) / 2
                z = (y - red[star]) / sy
                if abs(z) > 5:
                    continue
                share = (
                    weight[star]
                    * WEIGHTS[node]
                    * dy
                    / 4
                    * math.exp(-z * z / 2)
                    / (sy * math.sqrt(2 * math.pi))
                )
                x, scale = blue[star] - y, 1 / (sx * math.sqrt(2))
                left = max(0, math.floor((x - 5 * sx - x_edges[0]) / dx))
                right = min(image.shape[1], math.floor((x + 5 * sx - x_edges[0]) / dx) + 1)
                if left >= right:
                    continue
                below = math.erf((x_edges[left] - x) * scale)
                for column in range(left, right):
                    above = math.erf((x_edges[column + 1] - x) * scale)
                    image[row, column] += share * (above - below)
                    below = above


@compiled
def resample(mass, magnitudes, faintest, dy, dx):
    """Cut an isochrone into steps of at most half a bin: the masses that bound them, and their magnitudes."""
    steps = np.zeros(mass.size - 1, np.int64)
    for index in range(steps.size):
        if mass[index + 1] > mass[index]:
            blue, red = (
                magnitudes[index + 1, 0] - magnitudes[index, 0],
                magnitudes[index + 1, 1] - magnitudes[index, 1],
            )
            seen = min(magnitudes[index, 1], magnitudes[index + 1, 1]) < faintest
            steps[index] = 1 + seen * int(2 * max(abs(red) / dy, abs(blue - red) / dx))
    bounds, points = np.full(steps.sum() + 1, mass[0]), np.empty((2, steps.sum()))
    at = 0
    for index in range(steps.size):
        for step in range(steps[index]):
            bounds[at + 1] = mass[index] + (mass[index + 1] - mass[index]) * (step + 1) / steps[index]
            for band in range(2):
                start, end = magnitudes[index, band], magnitudes[index + 1, band]
                points[band, at] = start + (end - start) * (step + 0.5) / steps[index]
            at += 1
    return bounds, points


@compiled
def pair(pure, blue, red, chance, y0, dy, x0, dx):
    """Add every pair of stars to the bin that it falls in. With a partner off the isochrone, it is alone."""
    blue_flux, red_flux, dark = 10 ** (-0.4 * blue), 10 ** (-0.4 * red), 1 - chance.sum()
    for first in range(red.size):
        if red[first] - 0.753 > y0 + dy * pure.shape[0]:
            continue
        for second in range(-1, first + 1):
            y, x, weight = red[first], blue[first] - red[first], 2 * chance[first] * dark
            if second >= 0:
                total = red_flux[first] + red_flux[second]
                y = -2.5 * math.log10(total)
                x = -2.5 * math.log10((blue_flux[first] + blue_flux[second]) / total)
                weight = (1 if second == first else 2) * chance[first] * chance[second]
            row, column = math.floor((y - y0) / dy), math.floor((x - x0) / dx)
            if 0 <= row < pure.shape[0] and 0 <= column < pure.shape[1]:
                pure[row, column] += weight


def templates(stars, hess, noise):
    """(single or binary, log_age, mh, magnitude, color), for even bins with the red filter on y."""
    y_edges, x_edges = np.array(hess.magnitude_edges), np.array(hess.color_edges)
    dy, dx = y_edges[1] - y_edges[0], x_edges[1] - x_edges[0]
    pad_y, pad_x = math.ceil(MARGIN_MAG / dy), math.ceil(MARGIN_MAG / dx)
    y0, x0 = y_edges[0] - pad_y * dy, x_edges[0] - pad_x * dx
    padded = (hess.shape[0] + 2 * pad_y, hess.shape[1] + 2 * pad_x)
    faintest = y_edges[-1] + MARGIN_MAG

    def observe(blue, red):
        magnitudes = np.column_stack([blue, red])
        scatter = noise.scatter(magnitudes)
        seen, covariance = magnitudes + scatter.mean[:, 0], scatter.covariance[:, 0]
        errors = np.sqrt([covariance[:, 1, 1], covariance[:, 0, 0]])
        return np.array([seen[:, 1], seen[:, 0], *errors, noise.completeness(magnitudes)])

    def add(image, observed, weight):
        integrate(image, *np.ascontiguousarray(observed[:4]), observed[4] * weight, y_edges, x_edges)

    row, column = np.indices(padded).reshape(2, -1) + 0.5
    centres = observe(y0 + row * dy + x0 + column * dx, y0 + row * dy)
    images = np.zeros((2, len(stars.ages), stars.mh.size, *hess.shape))

    def build(age):
        curves = stars.isochrones.curves(np.full(stars.mh.size, stars.ages.young[age]), stars.mh)
        for node, (mass, absolute) in enumerate(zip(curves.initial_mass, curves.magnitudes, strict=True)):
            bounds, (blue, red) = resample(mass, absolute + stars.offsets, faintest, dy, dx)
            chance, near = np.diff(stars.imf.cdf(bounds)), red < faintest
            add(images[0, age, node], observe(blue[near], red[near]), chance[near] / stars.imf.mean_mass)
            pure = np.zeros(padded)
            pair(pure, blue, red, chance, y0, dy, x0, dx)
            filled = np.flatnonzero(pure)
            add(images[1, age, node], centres[:, filled], pure.ravel()[filled] / (2 * stars.imf.mean_mass))

    thread_map(build, range(len(stars.ages)))
    return images


class Likelihood:
    """-ln PLR and its gradient in the amplitudes, over a dense float64 (template, bin) matrix."""

    def __init__(self, matrix, counts):
        self.matrix, self.counts = np.ascontiguousarray(matrix, dtype=float), counts
        self.constant = counts @ np.log(np.maximum(counts, 1)) - counts.sum()

    def __call__(self, amplitudes):
        model = np.maximum(amplitudes @ self.matrix, np.finfo(float).eps)
        value = model.sum() - self.counts @ np.log(model) + self.constant
        return value, self.matrix @ (1 - self.counts / model)


class Hierarchical:
    """The same in the log masses, log alpha, beta and log sigma of the linear age-metallicity relation."""

    def __init__(self, likelihood, age_gyr, mh):
        self.likelihood, self.elapsed, self.mh = likelihood, T_MAX_GYR - age_gyr, mh

    def start(self, alpha, beta, sigma):
        """A constant star formation rate that gives the observed number of stars."""
        mass = -np.gradient(self.elapsed)
        stars = self.likelihood.matrix.sum(axis=1).reshape(mass.size, -1).mean(axis=1) @ mass
        return np.append(
            np.log(mass * self.likelihood.counts.sum() / stars), [np.log(alpha), beta, np.log(sigma)]
        )

    def __call__(self, x):
        mass, alpha, beta, sigma = np.exp(x[:-3]), np.exp(x[-3]), x[-2], np.exp(x[-1])
        z = (self.mh - (alpha * self.elapsed + beta)[:, None]) / sigma
        weights = np.exp((np.min(z**2, axis=1, keepdims=True) - z**2) / 2)
        weights /= weights.sum(axis=1, keepdims=True)
        value, slope = self.likelihood((mass[:, None] * weights).ravel())
        slope = slope.reshape(weights.shape)
        mean = (weights * slope).sum(axis=1)
        pull = mass[:, None] * weights * (slope - mean[:, None])
        by_mu = (pull * z).sum(axis=1) / sigma
        return value, np.append(mass * mean, [alpha * by_mu @ self.elapsed, by_mu.sum(), (pull * z**2).sum()])


@contextmanager
def blas_threads(counts):
    """Give each loaded BLAS library its own number of threads."""
    with ExitStack() as stack:
        for path, count in counts.items():
            stack.enter_context(ThreadpoolController().select(filepath=path).limit(limits=count))
        yield


def descend(objective, start, deviance, limit_s, **options):
    """The seconds taken to come within `TOLERANCE` of `deviance`, at most `limit_s`; the deviance reached; the threads.

    numpy and scipy each bring a BLAS, and two pools of threads can fight. So every way of giving them one core, half
    or all is tried briefly, and the one that makes the most steps a second is timed.
    """

    def run(counts, limit_s):
        def stop(intermediate_result):
            if 2 * intermediate_result.fun < deviance + TOLERANCE or time.perf_counter() - began > limit_s:
                raise StopIteration

        with blas_threads(counts), np.errstate(all="ignore"):
            began = time.perf_counter()
            found = minimize(objective, start, jac=True, callback=stop, **options)
            return time.perf_counter() - began, found

    def pace(counts):
        time.sleep(SPINNING_S)
        took, found = run(counts, min(TRIAL_S, limit_s))
        return found.nfev / took

    paths = [library["filepath"] for library in ThreadpoolController().select(user_api="blas").info()]
    choices = itertools.product(sorted({1, max(n_threads() // 2, 1), n_threads()}), repeat=len(paths))
    best = max((dict(zip(paths, counts, strict=True)) for counts in choices), key=pace)
    runs = [run(best, limit_s)]
    if runs[0][0] < limit_s / 3:
        runs.append(run(best, limit_s))
    took, found = min(runs, key=lambda one: one[0])
    return took, 2 * found.fun, list(best.values())


def free_fit(likelihood, deviance, limit_s):
    """L-BFGS-B on the amplitudes, each in stars and not in solar masses, which is far better conditioned."""
    size = len(likelihood.matrix)
    scale = 1 / np.maximum(likelihood.matrix.sum(axis=1), 1e-12)

    def objective(x):
        value, slope = likelihood(x * scale)
        return value, slope * scale

    options = {"ftol": 0, "gtol": 0, "maxiter": 10**6, "maxfun": 10**6}
    start = np.full(size, likelihood.counts.sum() / size)
    return descend(
        objective, start, deviance, limit_s, method="L-BFGS-B", bounds=[(0, None)] * size, options=options
    )
