"""A real master and two workers on loopback."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from itertools import pairwise

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests import graphs, reference
from tests.daemons import QUICK_START, free_port, started, wait_for
from tests.support import CHECKOUT, run, written_labels, written_summary


@pytest.mark.slow
def test_the_job_survives_the_loss_of_an_executor_in_the_rounds_and_in_refinement(spark, tmp_path):
    with zipfile.ZipFile(tmp_path / "corrclust_spark.zip", "w") as zipped:
        for path in (CHECKOUT / "corrclust_spark").rglob("*.py"):
            zipped.write(path, path.relative_to(CHECKOUT))
    shutil.copy(CHECKOUT / "jobs" / "cluster.py", tmp_path)
    pairs = graphs.assorted(8) + [(u + 10**6, v + 10**6) for u, v in pairwise(range(50))]
    pq.write_table(pa.table(list(zip(*pairs, strict=True)), ["src", "dst"]), tmp_path / "p.parquet")

    port, script = free_port(), CHECKOUT / "scripts" / "standalone.sh"
    master = f"spark://127.0.0.1:{port}"
    env = os.environ | {
        "SPARK_DAEMON_JAVA_OPTS": f"{QUICK_START} -Dspark.master.rest.enabled=false",
        "VENV": sys.prefix,
    }
    with ExitStack() as stack:

        def daemon(name, *arguments):
            log = stack.enter_context((tmp_path / f"{name}.log").open("w"))
            command = [script, *arguments, "--host", "127.0.0.1", "--webui-port", "0"]
            return started(stack, command, stdout=log, env=env)

        daemon("master", "master", "--port", port)
        wait_for(tmp_path / "master.log", "ALIVE")
        sizes = ["--cores", "1", "--memory", "1g"]
        workers = [
            daemon(name, "worker", master, *sizes, "--work-dir", tmp_path / name) for name in "ab"
        ]
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.sql.shuffle.partitions": 2,
            "spark.scheduler.minRegisteredResourcesRatio": 1,
            "spark.cores.max": 2,
            "spark.executor.extraJavaOptions": QUICK_START,
            "spark.driver.extraJavaOptions": QUICK_START,
        }
        command = [
            *("spark-submit", "--master", master),
            *(f"--conf={key}={value}" for key, value in settings.items()),
            *(
                "cluster.py",
                "--input",
                "p.parquet",
                "--output",
                "out",
                "--checkpoint-dir",
                "scratch",
                *("--refine", "--block-edges", "400"),
            ),
        ]
        # Only the driver gets the zip: each executor would compile the kernels of its own copy.
        zipped = os.environ | {"PYTHONPATH": str(tmp_path / "corrclust_spark.zip")}
        job = started(stack, command, stdout=subprocess.PIPE, cwd=tmp_path, env=zipped)
        told = ""
        for line in job.stdout:
            told += line
            for worker, step in zip(workers, ("round 1:", "refine pass 1:"), strict=True):
                for executor in worker.children() if line.startswith(step) else []:
                    executor.kill()
        assert job.wait() == 0, told

    assert len(set(re.findall(r"Lost executor \d", told))) == 2
    summary = written_summary(tmp_path / "out")
    assert summary["cost_before_refine"] == reference.cost(pairs, reference.r_pivot(pairs))
    assert summary["refine_passes"] == 2
    assert written_labels(tmp_path / "out") == run(spark, pairs, refine=True, block_edges=400)[0]
    assert os.listdir(tmp_path / "scratch") == []
