"""Markov chains. Each gives positions (chain, draw, parameter) and its record of the draws."""

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.inference.posterior import Posterior
from sfh_lib.runtime import Monitor, n_threads

_MAX_ENSEMBLE = 40


def nuts(
    posterior: Posterior, draws: int, chains: int, seed: int, monitor: Monitor
) -> tuple[Floats, xr.Dataset]:
    """The No-U-Turn sampler, through nutpie."""
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    tune, calls = 250, [0]

    def keep(z: Floats) -> dict[str, Floats]:
        calls[0] += 1
        return {"z": np.array(z)}

    model = from_pyfunc(
        posterior.size,
        lambda: posterior,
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
        cores=min(chains, n_threads()),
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
                break
            except TimeoutError:
                continue
    except BaseException:
        running.cancel()
        raise
    stats = trace.sample_stats
    record = {
        name: (("chain", "draw"), stats[name].values) for name in ("diverging", "energy", "depth", "n_steps")
    }
    return trace.posterior["z"].values, xr.Dataset(record)


def ensemble(
    posterior: Posterior, draws: int, chains: int, seed: int, monitor: Monitor
) -> tuple[Floats, None]:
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
    return sampler.get_chain(discard=100).swapaxes(0, 1), None
