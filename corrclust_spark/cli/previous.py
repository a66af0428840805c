"""Opens `--previous` with its summary and its history, and keeps a history from being lost."""

from collections.abc import Mapping

from corrclust_spark.core.errors import InputError, counted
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


def keep_history(
    engine: Engine, output: Input, last_night: Mapping[str, Table], earlier: StoredRun | None
) -> None:
    """Refuse to replace a history with none, and warn if it is replaced with a shorter one."""
    if not engine.has_redirects(output):
        return
    if REDIRECTS not in last_night:
        raise InputError(
            f"{output.location} has a history, which this run would drop.\nTo carry it on, give "
            f"--history and --previous {output.location}. To drop it, run once with --no-history."
        )
    runs = StoredRun.of(engine.summary_in(output)), earlier
    replaced, carried = (own.history.redirects if own and own.history else 0 for own in runs)
    if replaced > carried:
        warn(
            f"{output.location} has {counted(replaced, 'redirect')}, but this run carries on the "
            f"{carried:,} of --previous, and drops the others. That is right for a retry or a "
            f"rollback. Otherwise give --previous {output.location}."
        )
