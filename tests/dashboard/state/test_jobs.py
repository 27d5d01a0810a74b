import asyncio
import threading

from sfh_dashboard.state.jobs import Job
from sfh_lib.errors import InputError


def test_a_late_answer_never_replaces_a_newer_one():
    job, answers, release = Job(), [], threading.Event()
    job.start(lambda monitor: release.wait() and "old", answers.append)
    slow = job._thread
    job.start(lambda monitor: "new", answers.append)
    job.wait()
    release.set()
    slow.join()
    job._deliver()
    assert answers == ["new"]


def test_an_answer_that_was_waiting_is_dropped_by_cancel():
    job, answers = Job(), []
    job.start(lambda monitor: "ready", answers.append)
    job._thread.join()
    job.cancel()
    job._deliver()
    assert answers == []
    assert not job.running


def test_cancel_stops_the_thread():
    def endless(monitor):
        while True:
            monitor.report("spinning", 0.5)

    job = Job()
    job.start(endless, print)
    job.cancel()
    job._thread.join(30)
    assert not job._thread.is_alive()
    assert job.error == ""


def test_answers_before_a_failure_are_kept():
    def work(monitor):
        yield "best fit"
        raise InputError("No errors today.")

    job, answers = Job(), []
    job.start(work, answers.append)
    job.wait()
    assert (answers, job.error, job.running) == (["best fit"], "No errors today.", False)


def test_a_job_runs_until_the_redraws_of_its_last_answer_are_done():
    async def on_a_busy_page():
        job, events, ended = Job(), [], asyncio.Event()
        loop = asyncio.get_running_loop()
        job.start(lambda monitor: "redrawn", lambda answer: loop.call_soon(events.append, answer))
        job.param.watch(lambda _: (events.append("ended"), ended.set()), "running")
        job._thread.join()
        await asyncio.wait_for(ended.wait(), 30)
        return events

    assert asyncio.run(on_a_busy_page()) == ["redrawn", "ended"]
