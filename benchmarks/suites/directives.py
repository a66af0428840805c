"""What the command's compiler directives save a whole job in local mode."""

from benchmarks.bench import Bench
from benchmarks.turns import in_turn, spark_job
from corrclust_spark.cli.jit import JIT_SETTING


def run(bench: Bench) -> None:
    """Print the suite's table."""
    source = bench.graph("planted")
    ways = {
        "without": spark_job(source, "--spark-conf", f"{JIT_SETTING}=false"),
        "with": spark_job(source),
    }
    without, with_them = (each.seconds for each in in_turn(bench, ways).values())
    row = ["default flags", without, with_them, f"{1 - with_them / without:.1%}"]
    bench.table("The compiler directives", ["planted", "without, s", "with, s", "saved"], [row])
