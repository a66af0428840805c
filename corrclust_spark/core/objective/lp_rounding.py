"""The rounding of Chawla, Makarychev, Schramm and Yaroslavtsev, which both engines follow.

A pair at distance x becomes an edge if its draw is at least f(x). For a non-edge f(x) = x. For an
edge f is 0 below A, 1 from B on, and ((x-A)/(B-A))² between. The draw is the top 53 bits of the
seeded hash of the two ranks, lower first, as a fraction.
"""

from dataclasses import replace

from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.schema.columns import PairColumns, other_pair_columns
from corrclust_spark.core.schema.header import Header

A, B = 0.19, 0.5095
X = "x"
# Solvers miss the ends of [0, 1] by up to about this much.
SLACK = 1e-6

BAD_DISTANCE = "a distance that is not a number from 0 to 1"
UNKNOWN = "a vertex that the graph lacks"


def distance_columns(header: Header, read_options: ReadOptions, pairs: PairColumns) -> PairColumns:
    """Find the columns of a table of distances. Their `score` is the distance x."""
    columns = other_pair_columns(header, read_options, pairs)
    found = header.find_all([X]) or header.find_all(["distance"])
    if not found:
        raise header.error('has no column "x" or "distance"', "`corrclust lp` writes such a table.")
    return replace(columns, score=found[0])


def conflicting_distances_error(table: str, src: object, dst: object) -> InputError:
    """Make the error for a pair with more than one distance."""
    pair = printable(f"{src}, {dst}")[:160]
    return InputError(f"{table} gives different distances for the pair {pair}.\nKeep one of them.")
