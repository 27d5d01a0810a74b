"""Threads."""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from sfh_lib.errors import Cancelled
from sfh_lib.runtime import Imports, Monitor, serial_algebra, thread_map


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_keeps_to_one_thread_whichever_thread_fits_and_is_then_given_back():
    def elsewhere(call):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(call).result()

    limits, within = elsewhere(lambda: threadpool_limits(2, "blas")), serial_algebra(blas_threads)
    try:
        assert [within(), elsewhere(within), within(), blas_threads()] == [{1}, {1}, {1}, {2}]
    finally:
        elsewhere(limits.restore_original_limits)


def test_a_map_keeps_its_order_and_stops_at_a_fault(monkeypatch):
    monkeypatch.setenv("SFH_THREADS", "3")
    assert thread_map(lambda number: number**2, range(50)) == [number**2 for number in range(50)]
    begun = []
    with pytest.raises(ZeroDivisionError):
        thread_map(lambda number: begun.append(number) or 1 / number, range(1_000_000))
    assert len(begun) < 1_000_000


def test_a_map_within_a_map_starts_no_threads_while_all_cores_work(monkeypatch):
    monkeypatch.setenv("SFH_THREADS", "2")
    together = threading.Barrier(2, timeout=60)

    def name(_):
        time.sleep(0.001)
        return threading.get_ident()

    def inner(_):
        together.wait()
        names = set(thread_map(name, range(20)))
        together.wait()
        return names == {threading.get_ident()}

    assert thread_map(inner, range(2)) == [True, True]
    assert sorted(thread_map(lambda _: together.wait(), range(2))) == [0, 1]


def test_imports_go_on_beside_other_work_obey_cancel_and_pass_over_what_is_missing(tmp_path, monkeypatch):
    gate = SimpleNamespace(opened=threading.Event(), passed=False)
    (tmp_path / "slow_to_import.py").write_text("import gate\ngate.passed = gate.opened.wait(60)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "gate", gate)
    imports, cancelled = Imports("no_such_module", "slow_to_import"), Monitor()
    cancelled.cancel()
    imports.finish(cancelled)  # nothing has started
    imports.start(Monitor())
    with pytest.raises(Cancelled):
        imports.finish(cancelled)
    gate.opened.set()
    imports.finish(Monitor())
    assert gate.passed and sys.modules.pop("slow_to_import")


def test_no_import_is_begun_after_a_cancel(tmp_path, monkeypatch):
    monitor = Monitor()
    (tmp_path / "cancels.py").write_text("import shared_monitor\nshared_monitor.cancel()")
    (tmp_path / "comes_later.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "shared_monitor", SimpleNamespace(cancel=monitor.cancel))
    imports = Imports("cancels", "comes_later")
    imports.start(monitor)
    imports.finish(Monitor())
    assert sys.modules.pop("cancels") and "comes_later" not in sys.modules
