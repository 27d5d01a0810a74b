"""What long computations share: progress and cancel, threads and the cache folder."""

import importlib
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ContextDecorator, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from sfh_lib.errors import Cancelled

T = TypeVar("T")
R = TypeVar("R")

_working: set[int] = set()


class Monitor:
    """Carries progress out of a long call, and a request to stop into it.

    Parameters
    ----------
    on_progress
        Called, perhaps from a worker thread, with the name of the stage and the fraction of it that is done.
    """

    def __init__(self, on_progress: Callable[[str, float], None] | None = None) -> None:
        self._on_progress = on_progress
        self._stop = threading.Event()

    def cancel(self) -> None:
        """Make the call raise `Cancelled` at its next report. Safe from any thread."""
        self._stop.set()

    def check(self) -> None:
        """Raise `Cancelled` if `cancel` was called."""
        if self._stop.is_set():
            raise Cancelled

    def report(self, stage: str, fraction: float) -> None:
        """Pass progress on, or raise `Cancelled`."""
        self.check()
        if self._on_progress is not None:
            self._on_progress(stage, fraction)

    def named(self, name: str) -> "Monitor":
        """A monitor for one of several like jobs: cancelled with this one, and adding `name` to each stage."""
        return self.relayed(lambda stage, fraction: self.report(f"{stage} ({name})", fraction))

    def relayed(self, on_progress: Callable[[str, float], None] | None) -> "Monitor":
        """A monitor that is cancelled with this one, and reports to `on_progress`."""
        inner = Monitor(on_progress)
        inner._stop = self._stop
        return inner

    def silent(self) -> "Monitor":
        """A monitor for inner steps: cancelled with this one, but reporting nothing."""
        return self.relayed(None)


class Imports:
    """Modules that are imported on a thread, beside work that is in kernels and so leaves Python idle.

    Meanwhile no other thread should be the first to use their packages: modules that import each other could meet
    half made. One that cannot be imported is passed over, and fails where it is used.
    """

    def __init__(self, *names: str) -> None:
        self._names = names
        self._pending: list[Future[None]] = []

    def start(self, monitor: Monitor) -> None:
        """Begin, and return at once. After a cancel no further one is begun, since Python would wait for it to exit."""

        def load(name: str) -> None:
            monitor.check()
            importlib.import_module(name)

        pool = ThreadPoolExecutor(1)
        self._pending = [pool.submit(load, name) for name in self._names]
        pool.shutdown(wait=False)

    def finish(self, monitor: Monitor) -> None:
        """Wait for whatever was started, or raise `Cancelled`."""
        while wait(self._pending, timeout=0.1).not_done:
            monitor.check()


def n_threads() -> int:
    """The cores to use: `SFH_THREADS`, or all that this process may run on."""
    if os.environ.get("SFH_THREADS", "").isdigit():
        return max(1, int(os.environ["SFH_THREADS"]))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_map(
    function: Callable[[T], R], items: Iterable[T], most: int | None = None, spare: int = 0
) -> list[R]:
    """`map` on the cores that are free, or on `most`, for functions that spend their time in `kernel` code.

    If any core is free, `spare` more threads fill the time that the others wait for the GIL.
    """
    waiting = deque(enumerate(items))
    answers: list[Any] = [None] * len(waiting)

    def work() -> None:
        try:
            while (task := _next(waiting)) is not None:
                answers[task[0]] = function(task[1])
        finally:
            waiting.clear()

    def help_out() -> None:
        with on_a_core():
            work()

    # The caller works too, and there is a future for each thread, not for each item: many items are brief.
    with ThreadPoolExecutor(n_threads() + spare) as pool:
        with on_a_core():
            free = n_threads() - len(_working)
            helpers = min(min(most or len(waiting), len(waiting)) - 1, free + spare * (free > 0))
            running = [pool.submit(help_out) for _ in range(helpers)]
            work()
        for one in running:
            one.result()
    return answers


@contextmanager
def on_a_core() -> Iterator[None]:
    """Count this thread as keeping a core busy. More threads than cores only wait for each other's GIL."""
    thread = threading.get_ident()
    counted = thread in _working
    _working.add(thread)
    try:
        yield
    finally:
        if not counted:
            _working.discard(thread)


def _next(waiting: deque[T]) -> T | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


class _SerialAlgebra(ContextDecorator):
    """While any thread is within this, BLAS keeps to one thread.

    The matrices of a fit are small. The pools of numpy's BLAS and of scipy's spin while they wait for the next, and so
    take the cores from each other and from the kernels.
    """

    def __init__(self) -> None:
        self._lock, self._within = threading.Lock(), 0
        self._limits: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._within:
                self._limits = _apart(partial(_thread_pools().limit, limits=1, user_api="blas"))
            self._within += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._within -= 1
            if not self._within:
                _apart(self._limits.restore_original_limits)


serial_algebra = _SerialAlgebra()


def _apart(call: Callable[[], R]) -> R:
    """On a thread that then ends: while the one that last set a limit lives, threadpoolctl heeds no other."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(call).result()


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def cache_folder() -> Path:
    """Where parsed isochrones and template grids are kept: `SFH_CACHE`, or the user's cache folder."""
    return Path(os.environ.get("SFH_CACHE") or platformdirs.user_cache_dir("resolved-sfh"))


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it has been written whole."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}.part")
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
