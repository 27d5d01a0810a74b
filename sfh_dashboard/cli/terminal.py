"""Progress bars, and stopping on Ctrl-C."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sfh_lib.notices import ranked
from sfh_lib.runtime import Monitor

MISTAKE = 2
INTERRUPTED = 130
STOPPED = "Stopped. Files that were already written are whole."

_PATIENCE_S = 5.0


@contextmanager
def watched(at_stages: Mapping[str, Callable[[Monitor], None]] | None = None) -> Iterator[Monitor]:
    """A monitor that draws a bar for each stage on standard error, and that Ctrl-C cancels.

    `at_stages` are called with it as the stages of those names first begin.
    KeyboardInterrupt is not used: a sampler may catch it and pass off a short chain as its answer.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bars = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    tasks: dict[str, Any] = {}
    lock, waiting = threading.Lock(), dict(at_stages or {})

    def show(stage: str, fraction: float) -> None:
        with lock:
            if stage not in tasks:
                for earlier in tasks.values():
                    bars.update(earlier, completed=1)
                tasks[stage] = bars.add_task(stage, total=1)
                if start := waiting.pop(stage.partition(" (")[0], None):  # whichever library's it is
                    start(monitor)
                if not console.is_terminal:
                    print(f"{stage}...", file=sys.stderr, flush=True)
            bars.update(tasks[stage], completed=fraction)

    def abandon() -> None:
        # Some steps, such as compiling, never look at the monitor. Writes are atomic, so leaving is safe.
        console.show_cursor()
        print(f"\n{STOPPED}", file=sys.stderr, flush=True)
        os._exit(INTERRUPTED)

    def interrupt(*_: object) -> None:
        if deadline.is_alive():
            abandon()
        monitor.cancel()
        deadline.start()

    monitor, deadline = Monitor(show), threading.Timer(_PATIENCE_S, abandon)
    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        with bars:
            yield monitor
        monitor.check()
    finally:
        deadline.cancel()
        signal.signal(signal.SIGINT, previous)


def print_notices(notices: Iterable[Any], indent: str = "") -> None:
    """One a line, the worst first."""
    for notice in ranked(notices):
        print(f"{indent}{notice.severity.capitalize()}: {notice}")
