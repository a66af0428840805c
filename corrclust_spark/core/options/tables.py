"""The tables that `cluster` may be given beside the pairs. Each is declared here once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows.table import AnswerList, Table


@dataclass(frozen=True)
class TableOption:
    """Describes a table that `cluster` may be given beside the pairs."""

    help: str
    holds_pairs: bool = False
    metavar: str = "TABLE"
    implies: str | None = None


MUST_LINK, CANNOT_LINK = LINK_TABLES = "must_link", "cannot_link"
ANSWERS, UPDATE = "answers", "update"
# The command finds this one with --previous, so it has no flag.
REDIRECTS = "previous_redirects"
OPTIONAL_TABLES = {
    "vertices": TableOption("all records, also those in no pair"),
    "previous": TableOption("carry cluster ids over from this earlier output", metavar="OUTPUT"),
    UPDATE: TableOption(
        "the records that are new, changed or erased since --previous; search only around them",
        implies="warm_start",
    ),
    "lp_solution": TableOption("distances to round, as `corrclust lp` writes", holds_pairs=True),
    MUST_LINK: TableOption("pairs that end up together", holds_pairs=True, implies="refine"),
    CANNOT_LINK: TableOption("pairs that end up apart", holds_pairs=True, implies="refine"),
    ANSWERS: TableOption(
        "pairs judged yes or no, which hold as rules; the later of two that conflict wins",
        holds_pairs=True,
        implies="refine",
    ),
}


def tables_in(
    arguments: Mapping[str, Any], as_table: Callable[[Any, str], Table]
) -> dict[str, Table]:
    """Open `edges`, and any optional tables and `clusters` of a call, as an engine's tables."""
    given = [
        name for name in (*OPTIONAL_TABLES, "truth", REDIRECTS) if arguments.get(name) is not None
    ]
    tables = {
        name: AnswerList(name=name, names=(), rows=arguments[name])
        if name == ANSWERS and isinstance(arguments[name], list | tuple)
        else as_table(arguments[name], name)
        for name in (*given, "edges")
    }
    if "clusters" not in arguments:
        return tables
    clusters = arguments["clusters"]
    named = clusters if isinstance(clusters, Mapping) else {"clusters": clusters}
    if not named:
        raise InputError("There is no clustering to judge. Give at least one.")
    return tables | {clustering(at): as_table(named[own], str(own)) for at, own in enumerate(named)}


def clustering(position: int) -> str:
    """Name one of the clusterings that are judged, among the tables of a run."""
    return f"clusters {position}"
