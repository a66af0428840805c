"""Which column of a table served as what, and which others could have. None serves twice."""

from collections.abc import Callable, Collection, Mapping
from itertools import combinations

from corrclust_spark.core.errors import printable
from corrclust_spark.core.names import DETAILS
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.schema.ends import USUAL_CLUSTERS, is_id_name, is_record_name
from corrclust_spark.core.schema.header import Header, normalise_name, words_of
from corrclust_spark.core.schema.score_column import is_score_name

# The positions of the columns in each role. Only a key has several.
Served = Mapping[str, tuple[int, ...]]

_FLAGS = {
    "src": "--src-col",
    "dst": "--dst-col",
    "id": "--id-col",
    "score": "--score-col",
    "key": "--key-cols",
    "cluster": "--cluster-col or --truth-col",
    "one_per": "--one-per",
    "answer": "the header src, dst, answer",
}
_CLUSTER_WORDS = frozenset([*USUAL_CLUSTERS, "community", "partition", "canonical", "master"])


def served_by(**roles: int | None) -> Served:
    """Name the column in each of these roles, leaving out those that none has."""
    return {role: (position,) for role, position in roles.items() if position is not None}


def positions_in(served: Served) -> list[int]:
    """List the columns that serve, each once."""
    return list(dict.fromkeys(position for own in served.values() for position in own))


def unused_in(header: Header, served: Served) -> list[int]:
    """List the user's columns that serve as nothing."""
    used = positions_in(served)
    return [position for position in header.data_columns() if position not in used]


def _kind(role: str) -> str:
    """Drop the number of a key, and the end of a dataset."""
    return "key" if role.startswith("key") else "dataset" if role.endswith("dataset") else role


def check_served_once(header: Header, served: Served) -> None:
    """Refuse a column in two roles.

    Any column may give the ranks, and a key or --one-per may use the dataset or another key's part.
    """
    keys = [own for role, own in served.items() if _kind(role) == "key"]
    for one, other in combinations(served, 2):
        kinds, shared = {_kind(one), _kind(other)}, {*served[one]} & {*served[other]}
        if not shared or "rank" in kinds or kinds <= {"key", "dataset", "one_per"}:
            continue
        name = printable(header.names[min(shared)])
        problem = f'has its column "{name}" serve as both {_kind(one)} and {_kind(other)}'
        flags = " and ".join(_FLAGS.get(_kind(role), "--dataset-col") for role in (one, other))
        if kinds == {"id", "key"} and any(shared.isdisjoint(own) for own in keys):
            warn(f"{header.table} {problem}, so that key joins no two records. Check {flags}.")
        else:
            raise header.error(problem, f"Give each a column of its own, with {flags}.")


def _is_cluster_name(name: str) -> bool:
    return not _CLUSTER_WORDS.isdisjoint(words_of(name)) or is_id_name(name)


_SUITS: dict[str, Callable[[str], bool]] = {
    "src": is_id_name,
    "id": is_record_name,
    "score": is_score_name,
    "cluster": _is_cluster_name,
}


def alternatives(
    header: Header, served: Served, named: Collection[str]
) -> dict[str, tuple[str, ...]]:
    """List the unused columns whose names suit a role, unless a flag `named` its column."""
    unused, found = [header.names[i] for i in unused_in(header, served)], {}
    for role in (role for role in served if role in _SUITS):
        names = tuple(own for own in unused if _SUITS[role](own) and own not in DETAILS)
        is_named = normalise_name(header.names[served[role][0]]) in named
        if len(names) >= (2 if role == "src" else 1) and not is_named:
            found["ends" if role == "src" else role] = names
    return found
