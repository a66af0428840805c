"""The rules of `--history`, which both engines follow.

The changes have a row for each two ids between which records moved, with a null for no cluster. So
an old id that no cluster kept has exactly one row of a `RETIRING` kind, which becomes its redirect.
The earlier redirects then follow their targets, and so all lead to a live id in one step.
"""

from collections.abc import Callable, Mapping

from corrclust_spark.core.errors import InputError, counted
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.rows.table import Values

RETIRING = MERGED, RENAMED, GONE = "merged", "renamed", "gone"


def kind_of_change(
    where: Callable[[Values, Values, Values], Values],
    *,
    has_old: Values,
    has_new: Values,
    new_is_heir: Values,
    is_offer: Values,
    is_accepted: Values,
) -> Values:
    """Name what happened to the records of one old and one new cluster.

    A new cluster is an heir if it accepted any old id. A row `is_offer` if the old id was offered
    to this cluster, or has no cluster at all to go to.
    """
    moved = where(is_accepted, RENAMED, where(is_offer, MERGED, "split"))
    left = where(has_new, moved, where(is_offer, GONE, "removed"))
    return where(has_old, left, where(new_is_heir, "added", "new"))


def history_table(history: Mapping[str, Values], name: str) -> Values:
    """Return a table of a result's history, or refuse if it has none."""
    if name not in history:
        raise InputError("This result has no history. Ask for one with history=True.")
    return history[name]


def warn_of_strays(count: int) -> None:
    """Warn of redirects that start at an id of `previous`, or lead to none."""
    if count:
        warn(
            f"The history has {counted(count, 'redirect')} from an id of --previous, or to an id "
            "that it lacks. The first kind is dropped, and the second now leads to null. Unless "
            "you edited one of the two tables, they belong to different nights."
        )
