"""The first fit after an install: it says that it is compiling, and has a second process compile the sampler."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from sfh_lib.compiled import announced, before_compiling
from sfh_lib.inference.sampling import precompile
from sfh_lib.runtime import Monitor, n_threads


@contextmanager
def first_use(monitor: Monitor, sampled: bool) -> Iterator[None]:
    """Numba compiles one kernel at a time in a process. If the second one fails, this one does the work."""
    started: list[subprocess.Popen[bytes]] = []

    def share(kernel: str) -> None:
        if kernel in precompile.KERNELS:
            for process in started:
                process.wait()
        elif sampled and n_threads() > 1 and not started:
            command = [sys.executable, "-P", "-m", precompile.__name__]
            started.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))

    try:
        with announced(monitor), before_compiling(share):
            yield
    finally:
        for process in started:
            process.terminate()
            process.wait()
