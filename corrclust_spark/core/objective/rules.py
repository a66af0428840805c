"""The hard rules, which both engines follow, and where they are read.

Must-links join records into groups. The other two rules become tags, and no two records with a tag
in common may share a cluster. A cannot-link is a tag of its two records, and a value of the
--one-per column is a tag of all that have it. So the rules can be met unless two records of one
group share a tag, which `contradictions.py` deals with.
"""

import unicodedata
from collections.abc import Collection, Iterable

from corrclust_spark.core.errors import InputError, counted
from corrclust_spark.core.names import DATASET
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.rows.placeholders import is_mark
from corrclust_spark.core.schema.columns import PairColumns
from corrclust_spark.core.schema.header import Header, normalise_name

# The most values of the --one-per column that are checked for slips.
MAX_VALUES = 1000


def one_per_column(
    objective: RefineOptions, pairs: PairColumns, vertices: Header | None
) -> int | None:
    """Find --one-per's column in the vertex table. None if it is off, or means the dataset."""
    name = objective.one_per
    if name is None:
        return None
    if vertices is not None and vertices.find(name) is not None:
        return vertices.find(name)
    for_datasets = map(normalise_name, (pairs.dataset_col, DATASET, "dataset"))
    if pairs.has_datasets and normalise_name(name) in for_datasets:
        return None
    remedy = f"For the records' datasets, give --one-per {pairs.dataset_col}."
    if not pairs.has_datasets:
        remedy = (
            f"If the pairs have {name}_l and {name}_r, add --dataset-col {name} (dataset_col=)."
        )
    if vertices is not None:
        return vertices.require(name, f"Check the name in --one-per (one_per=). {remedy}")
    raise InputError(
        f'--one-per needs a table of records with the column "{name}": give --vertices (vertices=).'
        f"\n{remedy}"
    )


def _spelt_alike(values: Iterable[str]) -> list[str]:
    """Find two values that differ only in case, padding, a last full stop or their Unicode form."""
    seen: dict[str, str] = {}
    for value in sorted(values):
        plain = unicodedata.normalize("NFKC", value).casefold().strip().rstrip(".")
        if seen.setdefault(plain, value) != value:
            return [seen[plain], value]
    return []


def warn_of_values(refinement: RefineOptions, values: Collection[str]) -> None:
    """Warn where --one-per may bind too little or too much.

    `values` are the column's distinct ones. If there are more than `MAX_VALUES`, so many will do,
    with those of --duplicate-free first.
    """
    column, named, found = refinement.one_per, refinement.duplicate_free, set(values) - {""}
    if absent := [value for value in named or () if value not in found and values]:
        warn(
            f'No record has {", ".join(map(repr, absent))} in "{column}", so --duplicate-free '
            "binds nothing there. Check the spelling and the case."
        )
    elif values and not found:
        warn(f'No record has a value in "{column}", so --one-per binds nothing.')
    elif not named and (words := [own for own in sorted(found) if is_mark(own, found)]):
        warn(
            f'--one-per takes the text {", ".join(words)} in "{column}" for a value like any '
            "other. If it means none, leave those cells empty, or give --duplicate-free."
        )
    if twins := _spelt_alike(found):
        warn(
            f'--one-per takes {twins[0][:80]!r} and {twins[1][:80]!r} in "{column}" for two '
            "values. If they are one, spell them the same."
        )


def warn_of_new_records(table: str, count: int) -> None:
    """Warn if a table of rules names records that no pair does, as a misspelt id would."""
    if count:
        warn(
            f"{table} names {counted(count, 'record')} that no pair has. The "
            "output lists those too. With --vertices, an unknown record is a bad row."
        )
