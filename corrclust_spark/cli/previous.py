"""Opens `--previous` with its summary and its history, and keeps a history from being lost."""

from collections.abc import Mapping

from corrclust_spark.core.errors import InputError, counted
from corrclust_spark.core.names import REDIRECTS_TABLE
from corrclust_spark.core.options.nightly import NightlyOptions
from corrclust_spark.core.options.tables import REDIRECTS
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.rows.table import Table
from corrclust_spark.files.catalog import SUMMARY_PROPERTY, run_of
from corrclust_spark.files.inputs import Input, pipe_at
from corrclust_spark.pipeline.engine import Engine, Output


def stored_run(engine: Engine, given: Input) -> StoredRun | None:
    """Open the summary that lies with a table, if there is one."""
    if given.table is not None:
        return StoredRun.of(engine.catalog.properties(given.table).get(SUMMARY_PROPERTY))
    if pipe_at(given.location):
        return None
    return StoredRun.of(given.source(engine.files_for).summary())


def _has_redirects(engine: Engine, given: Input) -> bool:
    """Tell whether a table is an output whose own history lies at `given.redirects`."""
    if given.table is None:
        files, path = engine.files_for(given.location)
        return files.is_folder(path) and files.is_folder(f"{path}/{REDIRECTS_TABLE}")
    run = run_of(engine.catalog, given.redirects.table or "")
    return run is not None and run == run_of(engine.catalog, given.table)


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
    if nightly.history and _has_redirects(engine, previous):
        tables[REDIRECTS] = engine.open(previous.redirects)
    return tables, stored_run(engine, previous)


def keep_history(
    engine: Engine, output: Input, last_night: Mapping[str, Table], earlier: StoredRun | None
) -> None:
    """Refuse to replace a history with none, and warn if it is replaced with a shorter one."""
    if not _has_redirects(engine, output):
        return
    if REDIRECTS not in last_night:
        raise InputError(
            f"{output.location} has a history, which this run would drop.\nTo carry it on, give "
            f"--history and --previous {output.location}. To drop it, run once with --no-history."
        )
    runs = stored_run(engine, output), earlier
    replaced, carried = (own.history.redirects if own and own.history else 0 for own in runs)
    if replaced > carried:
        warn(
            f"{output.location} has {counted(replaced, 'redirect')}, but this run carries on the "
            f"{carried:,} of --previous, and drops the others. That is right for a retry or a "
            f"rollback. Otherwise give --previous {output.location}."
        )
