"""Says where a run does not carry on the ids or the history of the last night."""

from collections.abc import Mapping

from corrclust_spark.core.errors import InputError, counted
from corrclust_spark.core.options.nightly import NightlyOptions
from corrclust_spark.core.options.tables import REDIRECTS
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.figures import IdFigures
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.rows.table import Table


def warn_of_ids(nightly: NightlyOptions, ids: IdFigures) -> None:
    """Warn of ids that name records which are gone, and of the night that renames all."""
    if count := ids.of_removed_records:
        warn(
            f"{counted(count, 'cluster')} still ha{'s' if count == 1 else 've'} the id of a record "
            "that is gone as the cluster_id. If erased ids may not be published, add --opaque-ids "
            "(opaque_ids=True)."
        )
    if ids.records.renamed and nightly.history:
        warn(
            "All clusters get opaque ids. The redirects keep the old ids for good, and with them "
            "the id of any record that a cluster was named after."
        )
    elif ids.records.renamed:
        warn(
            "All clusters get opaque ids, and nothing leads from the old ids to them. For "
            "redirects, add --history (history=True)."
        )


def check_continuity(
    tables: Mapping[str, Table], nightly: NightlyOptions, earlier: StoredRun | None
) -> None:
    """Say before the work if the run would not carry on what --previous began."""
    if REDIRECTS in tables and not nightly.history:
        raise InputError("previous_redirects carries a history on. Add history=True.")
    has_history = earlier is not None and earlier.history is not None
    if nightly.history and has_history and REDIRECTS not in tables:
        raise InputError(
            "--previous had a history, but its redirects are missing, so retired ids could come "
            "back.\nPut them back, or in Python give them as previous_redirects=. Name a table of "
            "a catalog as table:NAME. To do without them, run once with --no-history "
            "(history=False)."
        )
    if nightly.history and "previous" in tables and earlier is None and REDIRECTS not in tables:
        warn(
            "--previous came with no redirects, so the history starts here. If it had one, name "
            "its folder and no glob; in Python, give previous_redirects=."
        )
    if has_history and nightly.history is None:
        warn("--previous has a history, which this result drops. To carry it on, add --history.")
    if earlier and earlier.figures.get("opaque_ids") and not nightly.opaque_ids:
        warn(
            "--previous has opaque ids, but without --opaque-ids a new cluster is named after one "
            "of its records. To keep them opaque, add that flag (opaque_ids=True)."
        )
