"""A run with several stellar libraries: a fit with each, and which of them join the pool."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from sfh_lib.errors import Cancelled, InputError
from sfh_lib.isochrones.library import NAMES
from sfh_lib.notices import Notice
from sfh_lib.pipeline.inputs.run_inputs import RunInputs
from sfh_lib.results.pool import pooled
from sfh_lib.results.result import Result
from sfh_lib.runtime import thread_map
from sfh_lib.settings.run import RunConfig

_PILED = 1 / 3  # of the mass, in a library's last metallicity


def with_library(inputs: RunInputs, name: str) -> RunInputs:
    """The same stars and age bins, with one of the run's libraries."""
    config = inputs.config.with_library(name)
    if config.isochrones.log_age is None:
        config.isochrones.log_age = inputs.diagrams[0].stellar.nodes[0].young.tolist()
    memo, monitor = replace(inputs.memo, slot=name), inputs.monitor.named(NAMES[name])
    return RunInputs(config, memo, monitor, inputs.truth or inputs.config)


def with_each_library(
    inputs: RunInputs, fit: Callable[[RunInputs], Result], on_library: Callable[[Result], None] | None = None
) -> Result:
    """`fit(inputs)`; or if the run has several libraries, the pool of a fit with each, made side by side.

    `on_library` gets the pool so far as each library's fit ends, but for the last.
    """
    libraries = inputs.config.isochrones.libraries
    if len(libraries) < 2:
        return fit(inputs)
    inputs.monitor.report("Reading", 0.0)
    for one in inputs.diagrams:  # once for all of them
        _ = one.observations.observed
    for name in libraries:  # and each library, since all of them read PARSEC for the foreground
        with suppress(InputError):  # which its own fit will meet
            _ = [one.stellar.isochrones for one in with_library(inputs, name).diagrams]
        inputs.monitor.check()
    ended: dict[str, Result | InputError] = {}
    in_turn, broken = threading.Lock(), threading.Event()

    def fit_with(name: str) -> None:
        def report(stage: str, fraction: float) -> None:
            if broken.is_set():
                raise Cancelled
            if name == next(other for other in libraries if other not in ended):  # one at a time can be read
                inputs.monitor.report(stage, fraction)

        try:
            ended[name] = fit(with_library(replace(inputs, monitor=inputs.monitor.relayed(report)), name))
        except InputError as error:
            ended[name] = error
            return
        except BaseException as error:  # such as Ctrl-C, which must not wait for the other libraries
            if isinstance(error, Cancelled) and broken.is_set():
                return
            broken.set()
            raise
        with in_turn:
            if on_library and len(so_far := dict(ended)) < len(libraries):
                on_library(_pool(inputs.config, so_far))

    thread_map(fit_with, libraries, spare=1)
    return _pool(inputs.config, ended)


def _pool(config: RunConfig, ended: dict[str, Result | InputError]) -> Result:
    settings = config.isochrones
    ended = {name: ended[name] for name in settings.libraries if name in ended}
    fits = {name: one for name, one in ended.items() if isinstance(one, Result)}
    faults = {name: one for name, one in ended.items() if isinstance(one, InputError)}
    if not fits:
        raise faults[settings.libraries[0]]
    notices = [
        Notice(
            "library_failed",
            "caution",
            f"{NAMES[name]} is left out: its fit failed. {error}",
            "isochrones.library",
        )
        for name, error in faults.items()
    ]
    if waiting := [NAMES[name] for name in settings.libraries if name not in ended]:
        text = f"This fit lacks {' and '.join(waiting)} so far. Its values and errors will change."
        notices.append(Notice("libraries_unfinished", "caution", text))
    # Regions keep the libraries of their whole field, whose values they are given.
    short = {} if settings.library_values else _out_of_range(fits)
    kept = [name for name in fits if name not in short]
    return pooled(config, fits, kept or list(fits), notices + list(short.values()) * bool(kept))


def _out_of_range(fits: dict[str, Result]) -> dict[str, Notice]:
    """The libraries whose mass piles up at the end of their metallicities, while another's mean lies beyond."""
    found = {}
    for name, result in fits.items():
        mdf = result.population["mass"].sum("log_age") / result.population["mass"].sum()
        for end, sign, side in ((0, -1, "lowest"), (-1, 1, "highest")):
            edge = float(mdf["mh"][end])
            further = any(sign * (other.summary["mean_mh"] - edge) > 0 for other in fits.values())
            if further and mdf[end] > _PILED:
                text = (
                    f"{NAMES[name]} is left out of the pool: it puts {float(mdf[end]):.0%} of the mass at its {side} "
                    f"[M/H], {edge:g}, and so cannot describe these stars."
                )
                found[name] = Notice("library_out_of_range", "note", text, "isochrones.library")
    return found
