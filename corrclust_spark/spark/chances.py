"""Applies the model on Spark, in two steps of Python. `kernels/chances.py` has the rule.

The first makes each record's profile, and sends each pair on with that of one end. The second has
the other end's. A task holds the profiles of one shard's records, and only streams their pairs.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import EARLIER, LATER, SCORE, WEIGHT
from corrclust_spark.core.objective.model import Model
from corrclust_spark.core.objective.worths import ModelWeights
from corrclust_spark.kernels.chances import (
    WIDTH,
    LevelledPairs,
    add_neighbours,
    empty_profiles,
    entries_of,
    levels_of,
)
from corrclust_spark.kernels.types import Entries, Longs
from corrclust_spark.spark.blocks.contraction import ranks_of
from corrclust_spark.spark.blocks.packing import Inbox, Kind, Parcel
from corrclust_spark.spark.blocks.shards import Shards, totals, unpacked
from corrclust_spark.spark.graph import joins_two, without_loops
from corrclust_spark.spark.load import Loaded
from corrclust_spark.spark.ranks import rank_of

# A record and its profile, in BIGINTs.
_PROFILE_ROW = 1 + WIDTH // 2
_ONE, _OTHER = "one", "other"


def _levels(model: Model, rows: Longs) -> Entries:
    return levels_of(model, rows[:, 2].view(np.float64))


def _deal(pairs: Longs) -> Iterator[Parcel]:
    """Send [earlier, later, score] to both ends for their profiles, and to one to be weighed."""
    yield Parcel(Kind.NOMINATION, pairs, by=pairs[:, 0])
    yield Parcel(Kind.NOMINATION, pairs[:, [1, 0, 2]], by=pairs[:, 1])
    yield Parcel(Kind.EDGE, pairs, by=pairs[:, 0])


def _profiles(model: Model, hash_seed: int | None, inbox: Inbox) -> Longs:
    """Make a row [record, profile] for each record of the rows [record, neighbour, score]."""
    records = pd.Index([], dtype=np.int64)
    profiles = empty_profiles(records.to_numpy())
    for rows in inbox.chunks(Kind.NOMINATION):
        places = records.get_indexer(rows[:, 0])
        numbers, new = pd.factorize(rows[places < 0, 0])
        places[places < 0] = len(records) + numbers
        if len(new):
            records = records.append(pd.Index(new))
            profiles = np.concatenate([profiles, empty_profiles(ranks_of(new, hash_seed))])
        entries = entries_of(_levels(model, rows), ranks_of(rows[:, 1], hash_seed))
        add_neighbours(profiles, places.astype(np.int32), entries)
    return np.column_stack([records.to_numpy(), profiles.view(np.int64)])


def _pass_on(model: Model, hash_seed: int | None, inbox: Inbox) -> Iterator[Parcel]:
    """By the earlier end: keep its profile here, and send it to the later end with each pair."""
    profiles = _profiles(model, hash_seed, inbox)
    yield Parcel(Kind.MEMBER, profiles, to=inbox.address)
    records = pd.Index(profiles[:, 0])
    for pairs in inbox.chunks(Kind.EDGE):
        own = profiles[records.get_indexer(pairs[:, 0]), 1:]
        yield Parcel(Kind.EDGE, np.hstack([pairs, own]), by=pairs[:, 1])


def _weigh(weights: ModelWeights, inbox: Inbox) -> Iterator[Parcel]:
    """By the later end: give each pair its weight."""
    profiles = inbox.whole(Kind.MEMBER, _PROFILE_ROW)
    records = pd.Index(profiles[:, 0])
    for rows in inbox.chunks(Kind.EDGE):
        both = np.concatenate([rows[:, 3:], profiles[records.get_indexer(rows[:, 1]), 1:]])
        first, second = np.arange(len(both), dtype=np.int32).reshape(2, -1)
        pairs = LevelledPairs(both.view(np.uint32), first, second, _levels(weights.model, rows))
        yield Parcel(Kind.EDGE, np.column_stack([rows[:, :3], pairs.weigh(weights)]))


def _weighed(
    pairs: DataFrame, weights: ModelWeights, hash_seed: int | None, shards: Shards
) -> DataFrame:
    """Add [weight] to [earlier, later, score], whose ends are ids to hash, or else hashes."""
    sent = shards.run(partial(_pass_on, weights.model, hash_seed), shards.send(pairs, _deal))
    places = {EARLIER: 0, LATER: 1, SCORE: 2, WEIGHT: 3}
    return unpacked(shards.run(partial(_weigh, weights), sent), Kind.EDGE, **places)


def _hash_of(column: str, loaded: Loaded) -> Column:
    return rank_of(F.col(column), 0, loaded.id_type.integer)


def with_weights(listed: DataFrame, loaded: Loaded, weights: ModelWeights) -> DataFrame:
    """Add [weight] to the keys [earlier, later, score]. A loop weighs 0."""
    keys, pairs = loaded.graph.keys, without_loops(listed)
    shards = Shards.for_rows(loaded.figures.scores.rows, loaded.scratch.spark)
    if not keys.wide and (keys.integer or keys.seed == 0):
        weighed = _weighed(pairs, weights, 0 if keys.integer else None, shards)
    else:
        # These keys are no BIGINTs, or depend on the seed, as the weights must not.
        ids = pairs.withColumns({_ONE: F.col(EARLIER), _OTHER: F.col(LATER)})
        ids = loaded.graph.with_ids(ids, _ONE, _OTHER)
        hashed = ids.withColumns({end: _hash_of(end, loaded) for end in (_ONE, _OTHER)})
        found = _weighed(hashed.select(_ONE, _OTHER, SCORE), weights, None, shards)
        greatest = found.groupBy(F.col(EARLIER).alias(_ONE), F.col(LATER).alias(_OTHER))
        weighed = hashed.join(greatest.agg(F.max(WEIGHT).alias(WEIGHT)), [_ONE, _OTHER], "inner")
    loops = listed.where(~joins_two()).withColumn(WEIGHT, F.lit(0))
    return weighed.select(*loops.columns).union(loops)


def fetch_profiles(arcs: DataFrame, loaded: Loaded, model: Model) -> tuple[Longs, Entries]:
    """Bring the hash and the profile of each record in [record, neighbour, score] to the driver."""

    def step(inbox: Inbox) -> Iterator[Parcel]:
        yield Parcel(Kind.TOTAL, _profiles(model, None, inbox))

    hashed = arcs.select(*(_hash_of(end, loaded) for end in arcs.columns[:2]), SCORE)
    shards = Shards.for_rows(loaded.figures.scores.rows // 8, loaded.scratch.spark)
    rows = totals(shards.run(step, shards.pack(hashed, Kind.NOMINATION)), _PROFILE_ROW)
    return rows[:, 0], rows[:, 1:].copy().view(np.uint32)
