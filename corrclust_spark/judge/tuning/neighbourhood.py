"""Fetches the labelled records and a bounded neighbourhood of them, from either engine.

A record's cluster depends on its neighbours, and on where else those could go. So the
neighbourhood has all pairs of the labelled records, all pairs of their neighbours, and the pairs
among the records that those reach. Each of these three steps is one scan of the stored pairs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import CLUSTER_ID, EARLIER, ID, LATER, SCORE
from corrclust_spark.core.objective.model import Model
from corrclust_spark.core.objective.threshold import ScoreRange, Threshold
from corrclust_spark.core.ranks import Id
from corrclust_spark.core.reporter import warn
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.pairs import merge_repeats, pack_unordered, unpack_pairs
from corrclust_spark.kernels.rules import Rules, gather_rules
from corrclust_spark.kernels.types import Bools, Entries, Floats, Ints, Longs

# The most rows that a step fetches, and about the most labelled records that are used.
MAX_ROWS, MAX_LABELLED = 400_000, 20_000
# Each further step has room for this many times the rows of the first.
_GROWTH = 4
# An entity is in a sample if the last bits of its rank lie below a limit.
SAMPLE_BITS = 30


@dataclass(frozen=True)
class Whole:
    """What is known of all the pairs: the range of their `scores`, if they have a `score_col`.

    `passes_all` is an infinite threshold on those. `has_floats`: they have 32 bits.
    """

    name: str
    scores: ScoreRange
    score_col: str | None
    passes_all: Threshold | None
    has_floats: bool


class Surroundings(Protocol):
    """An engine's stored tables. Pairs come as [earlier, later], with the smaller id first."""

    def count_labelled(self) -> int:
        """Count the records of the truth."""

    def labelled(self, limit: int, count: int) -> pa.Table:
        """Fetch some [id, cluster_id] of the entities whose `SAMPLE_BITS` lie below the limit."""

    def drawn(self, limit: int, count: int) -> pa.Array:
        """Fetch the least ids that are in a pair, and whose `SAMPLE_BITS` lie below the limit."""

    def pairs(self, ids: pa.Array | None, both_ends: bool, count: int) -> pa.Table:
        """Fetch rows, with [score], that have an end or both among any ids: by score, then ids."""

    def profiles(self, ids: pa.Array, model: Model) -> tuple[Longs, Entries]:
        """Fetch the hash and the profile of each of these records that is in a pair."""

    def fields(self, ids: pa.Array) -> Mapping[Id, Sequence[str]]:
        """Fetch the fields of these records. Of a record's rows in the vertex table, the least."""

    def links(self, ids: pa.Array | None, count: int) -> Mapping[str, pa.Table]:
        """Fetch the first rows, by ids, that have an end among any ids, of each table of links."""

    def values(self, ids: pa.Array) -> pa.Array | None:
        """Fetch each id's value for --one-per, which is null unless that binds it."""


@dataclass(frozen=True)
class Neighbourhood:
    """Distinct pairs with their best scores. The first vertices are labelled, with `entities`.

    The labelled records have `labelled_share` of the ends of all pairs. If not all their pairs
    fitted, `reach` is the score up to which they are complete.
    """

    vertices: int
    entities: Ints
    first: Ints
    second: Ints
    scores: Floats
    rules: Rules | None
    labelled_share: float
    reach: float | None

    def labelled_pairs(self) -> tuple[Longs, Bools]:
        """List the positions of the pairs with a labelled record, and whether each is true."""
        count, entities = len(self.entities), np.append(self.entities, -1)
        at = np.flatnonzero(np.minimum(self.first, self.second) < count)
        one, other = (entities[np.minimum(end[at], count)] for end in (self.first, self.second))
        return at, one == other


def _labelled(source: Surroundings, truth_name: str) -> pa.Table:
    """Fetch the truth, or a random sample of its entities if it is large."""
    count = source.count_labelled()
    if not count:
        raise InputError(f"{truth_name} has no records. Label some entities, chosen at random.")
    truth = source.labelled((min(MAX_LABELLED, count) << SAMPLE_BITS) // count, 5 * MAX_LABELLED)
    if not 0 < len(truth) < 5 * MAX_LABELLED:
        raise InputError(
            f"{truth_name} has entities of over {MAX_LABELLED:,} records. If such a label means "
            "unknown, leave its records out."
        )
    return truth.sort_by(ID)


def numbered(table: pa.Table, ids: pa.Array) -> tuple[Ints, Ints]:
    """Give the place among the ids of each end of some pairs."""
    first, second = (pc.index_in(table[end], ids).to_numpy() for end in (EARLIER, LATER))
    return first, second


def with_ends(ids: pa.Array, *tables: pa.Table) -> pa.Array:
    """Add to some distinct ids those that are new among the ends of these pairs."""
    ends = (chunk for table in tables for end in (EARLIER, LATER) for chunk in table[end].chunks)
    return factorize([ids, *ends])[0]


def neighbourhood_of(source: Surroundings, whole: Whole, truth_name: str) -> Neighbourhood:
    """Fetch it. Where a step has too many rows, it keeps those with the best scores."""
    truth = _labelled(source, truth_name)
    labelled = truth[ID].combine_chunks()
    own = source.pairs(labelled, False, MAX_ROWS)
    if not len(own):
        raise InputError(
            f"No record of {truth_name} is in a pair of {whole.name}, so there is nothing to "
            "choose by.\nCheck that both spell the ids alike, or label more entities."
        )
    is_cut = len(own) == MAX_ROWS < whole.scores.rows
    ids = with_ends(labelled, own)
    room = min(max(_GROWTH * len(own), MAX_ROWS // _GROWTH), MAX_ROWS)
    further = source.pairs(ids, False, room)
    links = source.links(ids, MAX_ROWS)
    ids = with_ends(ids, further, *links.values())
    rows = pa.concat_tables([own, further, source.pairs(ids, True, room)])

    is_distance = whole.passes_all is not None and whole.passes_all.is_distance
    pairs, scores = merge_repeats(
        pack_unordered(*numbered(rows, ids)),
        rows[SCORE].to_numpy(),
        np.minimum if is_distance else np.maximum,
    )
    numbered_links = {name: numbered(table, ids) for name, table in links.items()}
    rules = gather_rules(ids, numbered_links, source.values(ids))
    labelled_ends = sum(int((end < len(labelled)).sum()) for end in numbered(own, ids))
    reach = own[SCORE][-1].as_py() if is_cut else None
    if is_cut:
        warn(
            f"The labelled records are in more than {MAX_ROWS:,} rows, so only the best of those "
            "were searched, and only thresholds that they cover. Give fewer labelled entities."
        )
    entities = factorize(truth[CLUSTER_ID].chunks)[1]
    is_duplicated = np.bincount(entities)[entities] > 1
    lacking = int((is_duplicated & ~np.isin(np.arange(len(labelled)), numbered(own, ids))).sum())
    if not is_cut and 2 * lacking > is_duplicated.sum():
        warn(
            f"Of the labelled records that have a duplicate, {lacking:,} of "
            f"{is_duplicated.sum():,} are in no pair. Check that both tables spell the ids alike."
        )
    share = labelled_ends / (2 * whole.scores.rows)
    return Neighbourhood(len(ids), entities, *unpack_pairs(pairs), scores, rules, share, reach)
