"""Long work on a thread, with its answers handed back to the page's own event loop."""

import asyncio
import atexit
import inspect
import logging
import queue
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn
import param

from sfh_lib.compiled import announced
from sfh_lib.errors import Cancelled, InputError
from sfh_lib.runtime import Monitor

_log = logging.getLogger(__name__)
_REPORT_EVERY_S = 0.15
_BRIEF_S = 0.25  # work that is over so soon would only be slowed by showing its stages
_DRAWING_S = 0.2
_AT_WORK: weakref.WeakKeyDictionary[threading.Thread, Monitor] = weakref.WeakKeyDictionary()


@atexit.register
def _stop_all() -> None:
    """A thread that is still in compiled code when Python exits can abort the process."""
    for thread, monitor in list(_AT_WORK.items()):
        monitor.cancel()
        thread.join(10)


class Job(param.Parameterized):
    """One piece of work at a time. Starting another cancels the first, and drops whatever it still sends."""

    running = param.Boolean(False)
    stage = param.String(doc="What the work last said that it was doing.")
    fraction = param.Number(0.0, doc="How much of that stage is done.")
    error = param.String(doc="Why the last work failed, as plain text.")

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._monitor: Monitor | None = None
        self._thread: threading.Thread | None = None
        self._inbox: queue.SimpleQueue[tuple[Monitor, Callable[[], Any]]] = queue.SimpleQueue()
        self._schedule = scheduler()

    def start(
        self, work: Callable[[Monitor], Any], done: Callable[[Any], Any], stage: str = "Working"
    ) -> None:
        """Run `work(monitor)` on a thread, then `done(answer)` where it is safe to change the page.

        If `work` is a generator, `done` gets each answer as it is yielded.
        """
        if self._monitor is not None:
            self._monitor.cancel()
        reported, last_stage, began = 0.0, stage, time.monotonic()

        def report(stage: str, fraction: float) -> None:
            nonlocal reported, last_stage
            if time.monotonic() - began < _BRIEF_S:
                return
            if stage != last_stage or time.monotonic() - reported > _REPORT_EVERY_S:
                reported, last_stage = time.monotonic(), stage
                post(partial(self.param.update, stage=stage, fraction=float(fraction)))

        def run() -> None:
            message = ""
            try:
                with announced(monitor):
                    answers = work(monitor)
                    for answer in answers if inspect.isgenerator(answers) else [answers]:
                        monitor.check()
                        post(partial(done, answer))
            except Cancelled:
                pass
            except Exception as error:
                message = describe(error)
            # Posted twice over, so that the end comes after the redraws that the last answer schedules.
            post(partial(post, partial(self.param.update, running=False, error=message)))

        self._monitor = monitor = Monitor(report)
        post = partial(self.post, monitor)
        self.param.update(running=True, stage=stage, fraction=0.0, error="")
        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()
        _AT_WORK[self._thread] = monitor

    def post(self, monitor: Monitor, action: Callable[[], Any]) -> None:
        """For the work of `monitor` to call, from any thread: have `action` done in its turn, as answers are."""
        if monitor is self._monitor:
            self._inbox.put((monitor, action))
            self._schedule(self._deliver)

    def let_draw(self) -> None:
        """For the work to call: leave the cores for a moment to the page and the browser, if there are any."""
        if self._schedule is not _unscheduled:
            time.sleep(_DRAWING_S)

    def cancel(self) -> None:
        """Stop the work. Nothing more of it reaches the page, even if it takes a moment to notice."""
        monitor, self._monitor = self._monitor, None
        if monitor is not None:
            monitor.cancel()
        self.running = False

    def wait(self) -> None:
        """Block until the work has ended and its answers are in place: for scripts and notebook cells."""
        while self.running and self._thread is not None:
            self._thread.join()
            self._deliver()

    def _deliver(self) -> None:
        """Carry out the oldest post alone: each has a call of its own, in turn with the page's others."""
        if self._inbox.empty():
            return
        monitor, action = self._inbox.get()
        if monitor is self._monitor:
            try:
                with pn.io.hold():
                    action()
            except Exception as error:
                self.error = describe(error)
                self.cancel()


def describe(error: Exception) -> str:
    """A failure as a sentence for the page. One that is no fault of the user's is logged too."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Use fewer bins, ages or metallicities."
    if isinstance(error, OSError) and error.strerror:
        return f"A file could not be read or written: {error.strerror}."
    _log.error("Unexpected failure", exc_info=error)
    return (
        "That failed, through a fault of the program's. The server's log has the details; please report it."
    )


class Steps:
    """What the user has asked for, done in that order, although reading a file takes a while."""

    def __init__(self, reading: Job, failed: Callable[[str], None]) -> None:
        self.reading, self._failed = reading, failed
        self._waiting: deque[tuple[Callable[[], Any], bool]] = deque()
        reading.param.watch(self._resume, "running", precedence=1)  # after whoever started the reading

    def then(self, action: Callable[[], Any], needs_files: bool = False) -> None:
        """Act now, or once the files given so far are read. With `needs_files`, not if one is refused."""
        if self.reading.running:
            self._waiting.append((action, needs_files))
        else:
            action()

    def _resume(self, _: Any) -> None:
        if self.reading.error:
            self._waiting = deque(step for step in self._waiting if not step[1])
        while self._waiting and not self.reading.running:
            try:
                self._waiting.popleft()[0]()
            except Exception as error:
                self._failed(describe(error))


class _AfterLoad:
    """Schedules calls on a served document, but none before the browser is ready: Panel drops changes made then."""

    def __init__(self, document: Any) -> None:
        self._document, self._lock = document, threading.Lock()
        self._waiting: list[Callable[[], None]] = []
        self._loop: asyncio.AbstractEventLoop | None = None
        pn.state.onload(self._loaded)

    def __call__(self, call: Callable[[], None]) -> None:
        with self._lock:
            if self._loop is None:
                self._waiting.append(call)
                return
        # From the loop's own thread: a callback added from another while the document is held can be lost.
        with suppress(RuntimeError):  # the server has stopped
            self._loop.call_soon_threadsafe(self._add, call)

    def _add(self, call: Callable[[], None]) -> None:
        if self._document.session_context is not None:
            self._document.add_next_tick_callback(call)

    def _loaded(self) -> None:
        with self._lock:
            self._loop = asyncio.get_running_loop()
        while self._waiting:
            self(self._waiting.pop(0))


def scheduler() -> Callable[[Callable[[], None]], Any]:
    """How a thread gets a call made by this browser tab's document, or by the notebook's event loop."""
    document = pn.state.curdoc
    if document is not None and document.session_context is not None:
        return _AfterLoad(document)
    try:
        return asyncio.get_running_loop().call_soon_threadsafe
    except RuntimeError:
        return _unscheduled


def _unscheduled(call: Callable[[], None]) -> None:
    """In a plain script, answers arrive in `Job.wait`."""
