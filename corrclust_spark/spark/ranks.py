"""The order of the vertices on Spark, and the keys that stand for them between stages."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from pyspark.sql import Column
from pyspark.sql import functions as F

from corrclust_spark.core.names import ID, RANK
from corrclust_spark.core.rows.bad_rows import INTEGER


def as_integer(text: Column) -> Column:
    """Cast text to the BIGINT that it spells canonically, else null: 7 and -5, not 007 or +7."""
    # The length spares most ids the pattern; the range spares the cast an overflow.
    plain = (F.octet_length(text) <= 20) & text.rlike(rf"\A(?:{INTEGER})\z")
    fits = (F.octet_length(text) < 19) | text.cast("decimal(19,0)").between(-(2**63), 2**63 - 1)
    return F.when(plain, F.when(fits, text.cast("long")))


def seeded_hash(seed: int, *values: Column) -> Column:
    """Hash the seed, as a BIGINT, and these values with Spark's xxhash64."""
    return F.xxhash64(F.lit(seed).cast("long"), *values)


def rank_of(vertex: Column, seed: int, integer: bool) -> Column:
    """Rank a BIGINT or text id. Text that spells an integer ranks as that integer."""
    if integer:
        return seeded_hash(seed, vertex)
    number = as_integer(vertex)
    return F.when(number.isNull(), seeded_hash(seed, vertex)).otherwise(seeded_hash(seed, number))


@dataclass(frozen=True)
class VertexKeys:
    """What stands for a vertex in the stages. Long text ids would make every shuffle slow.

    - "id": the BIGINT id. XXH64 is a bijection on 8 bytes, so ranks cannot tie.
    - "rank": the rank of a text id, once it is known that no two ids share one.
    - "both": the struct (rank, id), for ranks that may tie: given ones, or a hash collision.
    - "plain": the id itself, in its own order, for commands that run no rounds.
    """

    form: Literal["id", "rank", "both", "plain"]
    seed: int
    integer: bool

    @classmethod
    def of(cls, seed: int | None, integer: bool, given_ranks: bool = False) -> VertexKeys:
        """Choose the smallest keys that may serve. With no seed, they are plain."""
        if seed is None:
            return cls("plain", 0, integer)
        return cls("both" if given_ranks else "id" if integer else "rank", seed, integer)

    @property
    def is_id(self) -> bool:
        """Whether a key is the id itself, which must be hashed to give its rank."""
        return self.form == "id"

    @property
    def wide(self) -> bool:
        """Whether a key is more than one BIGINT."""
        return self.form == "both" or (self.form == "plain" and not self.integer)

    def key_of(self, vertex: Column, given_rank: Column | None = None) -> Column:
        """Turn an id into its key."""
        if self.form in ("id", "plain"):
            return vertex
        rank = rank_of(vertex, self.seed, self.integer) if given_rank is None else given_rank
        return F.struct(rank.alias(RANK), vertex.alias(ID)) if self.wide else rank

    def order_of(self, key: Column) -> Column:
        """Turn a key into a value that sorts as π does: by rank, ties to the smaller id."""
        return seeded_hash(self.seed, key) if self.is_id else key

    def in_order(self, one: Column, other: Column) -> tuple[Column, Column]:
        """Return two keys with the lower-ranked first."""
        forward = self.order_of(one) <= self.order_of(other)
        return F.when(forward, one).otherwise(other), F.when(forward, other).otherwise(one)

    def earliest(self, key: Column) -> Column:
        """Aggregate to the lowest-ranked of the keys that are not null."""
        if not self.is_id:
            return F.min(key)
        return F.min_by(key, F.when(key.isNotNull(), self.order_of(key)))


def salted_rank(vertex: Column, seed: int, salt: int) -> Column:
    """Hash a text id anew, as `core.ranks.salts` says."""
    return seeded_hash(seed, F.sha2(F.concat(F.lit(f"{salt}:"), vertex), 256))
