"""Markov chains. Each gives positions (chain, draw, parameter)."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.inference.posterior import Posterior
from sfh_lib.runtime import Monitor, n_threads

_MAX_ENSEMBLE = 40
_FURTHER = (1, 2, 4, 8)  # the lengths of the further stretches, in units of the first
_THREADED = 1e6  # values read for each evaluation: with fewer, threads only wait on each other for the GIL
_MOST_WORK = 7e11  # values read over all the stretches: about two minutes of one core


def nuts(
    posterior: Posterior,
    draws: int,
    chains: int,
    seed: int,
    monitor: Monitor,
    enough: Callable[[Floats], bool] | None = None,
) -> tuple[Floats, xr.Dataset]:
    """The No-U-Turn sampler, with its record of the draws.

    Until `enough` accepts the positions, a further stretch is added to each chain, and the whole is thinned to `draws`.
    """
    positions, record = _nutpie(posterior, draws, chains, seed, monitor)
    for index, more in enumerate(_FURTHER, 1):
        work = record["n_steps"].sum().item() * (1 + more * draws / positions.shape[1]) * posterior.cost
        if enough is None or work > _MOST_WORK or enough(positions[:, :: positions.shape[1] // draws]):
            break
        later, its_record = _nutpie(posterior, more * draws, chains, seed + index * 2**32, monitor)
        positions, record = np.hstack([positions, later]), xr.concat([record, its_record], "draw")
    thin = positions.shape[1] // draws
    return positions[:, ::thin], record.isel(draw=slice(None, None, thin))


def _nutpie(
    posterior: Posterior, draws: int, chains: int, seed: int, monitor: Monitor
) -> tuple[Floats, xr.Dataset]:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    tune, calls = posterior.tuning_draws, [0]

    faults: list[Exception] = []

    def density(z: Floats) -> tuple[float, Floats]:
        try:
            if not faults:
                return posterior(z)
        except (
            Exception
        ) as error:  # templates may be built in here, and nutpie would hide a cancel or a refusal
            faults.append(error)
        return -float(z @ z) / 2, -z

    def keep(z: Floats) -> dict[str, Floats]:
        calls[0] += 1
        return {"z": np.array(z)}

    model = from_pyfunc(
        posterior.size,
        lambda: density,
        lambda *_: keep,
        [np.dtype(float)],
        [(posterior.size,)],
        ["z"],
        make_initial_point_fn=lambda own: 0.3 * np.random.default_rng(own).standard_normal(posterior.size),
    )
    running = nutpie.sample(
        model,
        draws=draws,
        tune=tune,
        chains=chains,
        cores=min(chains, n_threads()) if posterior.cost > _THREADED else 1,
        seed=seed,
        progress_bar=False,
        blocking=False,
        save_warmup=False,
        maxdepth=8,
        target_accept=0.85,
    )
    try:
        while True:
            monitor.report("Sampling", min(calls[0] / (chains * (tune + draws)), 1.0))
            try:
                trace = running.wait(timeout=0.1)
            except TimeoutError:
                trace = None
            if faults:
                raise faults[0]
            if trace is not None:
                break
    except BaseException:
        with suppress(ValueError):  # it has ended already
            running.cancel()
        raise
    stats = trace.sample_stats
    record = {
        name: (("chain", "draw"), stats[name].values) for name in ("diverging", "energy", "depth", "n_steps")
    }
    return trace.posterior["z"].values, xr.Dataset(record)


def ensemble(posterior: Posterior, draws: int, chains: int, seed: int, monitor: Monitor) -> Floats:
    """The ensemble sampler, through emcee. Each walker is reported as a chain."""
    import emcee

    if posterior.size > _MAX_ENSEMBLE:
        raise InputError(
            f"The ensemble sampler suits up to {_MAX_ENSEMBLE} parameters, not {posterior.size}. "
            'Use uncertainty.method = "nuts".'
        )
    walkers, thin = max(2 * posterior.size + 8, chains), max(posterior.size // 2, 2)
    sampler = emcee.EnsembleSampler(
        walkers, posterior.size, lambda z: posterior(z)[0], moves=emcee.moves.DEMove()
    )
    start = np.random.default_rng(seed).standard_normal((walkers, posterior.size))
    state = emcee.State(start, random_state=np.random.RandomState(seed).get_state())
    for index, _ in enumerate(sampler.sample(state, iterations=draws + 100, thin_by=thin)):
        monitor.report("Sampling", index / (draws + 100))
    return sampler.get_chain(discard=100).swapaxes(0, 1)
