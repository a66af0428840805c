"""A run shows that it is alive, in a log, on a terminal and in Spark's UI."""

import logging
import os
import pty
import subprocess
import threading
from contextlib import suppress

import pytest

from corrclust_spark import InputError, cluster
from corrclust_spark.core import progress
from corrclust_spark.core.progress import Share, activity
from tests.support import CHECKOUT, frame, write_pairs


def test_a_silent_step_gets_lines_in_the_log_until_it_ends(caplog, monkeypatch):
    assert progress.LINE_SECONDS + progress.TICK_SECONDS < 60
    monkeypatch.setattr(progress, "LINE_SECONDS", 0)
    monkeypatch.setattr(progress, "TICK_SECONDS", 0.01)
    looks, others = threading.Semaphore(0), set(threading.enumerate())

    def measure():
        looks.release()
        return Share(0.25, "1 of 4 tasks")

    with caplog.at_level(logging.INFO, "corrclust_spark"):
        with activity("clustering"), activity("writing", measure):
            assert all(looks.acquire(timeout=60) for _ in range(3))
            [reporter] = set(threading.enumerate()) - others
        reporter.join(60)
    assert not reporter.is_alive()
    assert sum(line.startswith("still writing: 0:") for line in caplog.messages) >= 2
    assert any(line.endswith(", 1 of 4 tasks") for line in caplog.messages)


@pytest.mark.core
@pytest.mark.classic
def test_jobs_are_named_and_the_callers_description_comes_back(spark):
    context, own = spark.sparkContext, "the caller's job"
    context.setLocalProperty("spark.jobGroup.id", group := "described")
    context.setJobDescription(own)
    try:
        with cluster(frame(spark, [(1, 2), (2, 3)])) as result:
            result.summary()
        with pytest.raises(InputError):
            cluster(frame(spark, [(1, None)]))
        assert context.getLocalProperty("spark.job.description") == own
    finally:
        context.setJobDescription(None)
        context.setLocalProperty("spark.jobGroup.id", None)
    context._jsc.sc().listenerBus().waitUntilEmpty()
    store = context._jsc.sc().statusStore()
    names = {
        store.job(job).description().get()
        for job in context.statusTracker().getJobIdsForGroup(group)
    }
    assert names >= {
        f"corrclust: {step}" for step in ("reading", "running round 1", "counting the cost")
    }


@pytest.mark.slow
def test_spark_submit_draws_a_bar_on_a_terminal(tmp_path):
    source = write_pairs(tmp_path / "p.csv", [(1, 2)])
    job = [
        "spark-submit",
        CHECKOUT / "jobs" / "cluster.py",
        "--input",
        source,
        "--output",
        tmp_path / "out",
    ]
    ours, theirs = pty.openpty()
    env, shown = os.environ | {"TERM": "xterm"}, b""
    with subprocess.Popen(job, stdin=theirs, stdout=theirs, stderr=theirs, env=env) as running:
        os.close(theirs)
        with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while piece := terminal.read(4096):
                shown += piece
    assert running.returncode == 0, shown
    for part in (b"] 0:00: reading", b": writing", b"\r\x1b[Kround 1: ", b"\r\x1b[Krecords "):
        assert part in shown
