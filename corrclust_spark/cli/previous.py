"""Opens `--previous` with its summary and its history, and keeps a history from being lost."""

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options.nightly import NightlyOptions
from corrclust_spark.core.options.tables import REDIRECTS
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.rows.table import Table
from corrclust_spark.files.inputs import Input
from corrclust_spark.pipeline.engine import Engine, Output


def open_previous(
    engine: Engine, previous: Input | None, output: Output | None, nightly: NightlyOptions
) -> tuple[dict[str, Table], StoredRun | None]:
    """Open the tables that the last night left, and its summary."""
    if previous is None:
        return {}, None
    if output and output.is_awaited(previous):
        warn("--previous names the output, which does not exist yet. All cluster ids are new.")
        return {}, None
    tables = {"previous": engine.open(previous)}
    if nightly.history and engine.has_redirects(previous):
        tables[REDIRECTS] = engine.open(previous.redirects)
    return tables, StoredRun.of(engine.summary_in(previous))


def keep_history(engine: Engine, output: Input, nightly: NightlyOptions) -> None:
    """Refuse to replace an output that has a history, in a run that carries none on."""
    if nightly.history is not False and engine.has_redirects(output):
        raise InputError(
            f"{output.location} has a history, which this run would drop.\nTo carry it on, give "
            f"--history and --previous {output.location}. To drop it, run once with --no-history."
        )
