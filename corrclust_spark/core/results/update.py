"""When `--update` gives way to the whole run, and what it says of a change that nobody named."""

import json
from collections.abc import Mapping
from typing import Any

from corrclust_spark.core.errors import counted
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.options.judging import OBJECTIVE_OPTIONS
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.figures import ReadFigures
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.rows.table import Table

# These decide only whether a run stops, or how a table of records is read.
_WITH_NO_EFFECT = "skip_bad_rows", "skip_bad_rules", "max_pairs", "id_col"
_SETTINGS = [
    *(n for n in ReadOptions.declarations() if n not in _WITH_NO_EFFECT),
    *OBJECTIVE_OPTIONS,
]
# To search so few records takes no time, whatever share of all they are.
_FEW_RECORDS = 10_000
# The rows and the typical score may move by this share unexplained; with no gate, by so many rows.
_DRIFT, _FEW_ROWS = 0.1, 100
# A changed record may have lost this many times the rows of an average one.
_DEGREES = 2
# That so many records have all lost all their pairs is no chance.
_ENOUGH_RECORDS = 10


class WholeRunNeeded(Exception):
    """Ends an update, which has published nothing. The message is to follow "because"."""


def check_request(
    tables: Mapping[str, Table], options: ClusterOptions, earlier: StoredRun | None
) -> None:
    """Give way if the run needs all pairs, or cannot read its tables again."""
    for flag, is_given in (
        ("--details", options.nightly.details),
        ("--lp-solution", "lp_solution" in tables),
    ):
        if is_given:
            raise WholeRunNeeded(f"{flag} needs all pairs")
    for table in tables.values():
        if table.is_one_pass:
            raise WholeRunNeeded(f"{table.name} can be read only once")
    if earlier is None:
        warn(
            "With no previous_summary, the update cannot check that the settings are those of "
            "previous. If you have changed one, run once without update."
        )
        return
    for name in (*earlier.links, *{"vertices"} & {*(earlier.figures.get("read") or ())}):
        if name not in tables:
            raise WholeRunNeeded(f"--previous had --{name.replace('_', '-')}, and this run has not")


def check_settings(
    recorded: Mapping[str, Any], options: ClusterOptions, earlier: StoredRun
) -> None:
    """Give way if the `recorded` options, or those of the search, are not last night's."""
    search = {
        "effort": options.objective.effort,
        "seed": options.pivot.seed,
        "rounds": options.pivot.rounds,
    }
    now = json.loads(json.dumps({**recorded, **search}))
    then = earlier.settings.options | {name: earlier.figures.get(name) for name in search}
    if then["effort"] is None:
        raise WholeRunNeeded("--previous was not refined")
    if other := [name for name in (*_SETTINGS, *search) if now.get(name) != then.get(name)]:
        raise WholeRunNeeded(f"these settings are not those of --previous: {', '.join(other)}")


def check_bound(what: str, count: int, limit: int) -> None:
    """Give way if more of something would come to one machine than an update may hold."""
    if count > limit:
        raise WholeRunNeeded(f"an update may hold {limit:,} {what}, and this one needs more")


def check_share(changed: int, reached: int, records: int) -> None:
    """Give way if most of the records have changed, or are reached by the change."""
    if 2 * changed > records or reached > max(records // 2, _FEW_RECORDS):
        count = max(changed, reached)
        raise WholeRunNeeded(f"the change reaches {count:,} of the {records:,} records")


def check_input(
    read: ReadFigures,
    around: int,
    changed: int,
    max_change: float | None,
    earlier: StoredRun | None,
) -> None:
    """Give way if the input has changed far more than the `changed` records explain.

    So many rows are `around` them. An update would not see such damage, so the gate could not.
    """
    found, rows = read.scores, read.rows["edges"].used
    if not found.passing:
        raise WholeRunNeeded("no pair is similar")
    if earlier is None or (before := earlier.rows) is None:
        return
    # Nothing tells how many rows they have lost.
    deleted = around + _DEGREES * changed * 2 * before // max(read.rows["previous"].used, 1)
    share, least = (
        (_DRIFT, _FEW_ROWS) if max_change in (None, 1) else (min(max_change or 0, _DRIFT), 0)
    )
    counts = [("rows", rows, before, around)]
    if (passed := earlier.figures.get("passing_rows")) is not None:
        untested = before - earlier.figures["scored_rows"]  # A whole run skips those of the erased.
        counts.append(
            ("rows that pass", found.passing + found.passing_loops, passed, around + untested)
        )
    for what, now, then, added in counts:
        if max(now - then - added, then - now - deleted) > max(share * then, least):
            raise WholeRunNeeded(
                f"the input has {now:,} {what}, and had {then:,} last night, which the changed "
                "records do not explain"
            )
    if read.span and earlier.scores and max(around, _FEW_ROWS) < _DRIFT * rows:
        typical, usual = read.span.typical, earlier.scores.typical
        if abs(typical - usual) > _DRIFT * usual:
            raise WholeRunNeeded(f"the typical score is {typical:g}, and was {usual:g} last night")
    if not -deleted <= rows - before <= around:
        warn(
            f"Some changed records may not be in --update: the input has {counted(rows, 'row')}, "
            f"and had {before:,} last night, which those in it do not explain. The others may be "
            "misplaced until you name them, or run without --update."
        )


def check_overlap(rows: int, clustered: int) -> None:
    """Give way if the change has no `rows`, though it has so many records that shared clusters."""
    if not rows and clustered >= _ENOUGH_RECORDS:
        raise WholeRunNeeded("the input has no row at all for the clusters of the changed records")
