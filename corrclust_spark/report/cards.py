"""Lays out one cluster for the page: its records in order, and the pairs between them."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage

from corrclust_spark.core.ranks import Id
from corrclust_spark.report.drawing import Drawing, ListedPair, Record

# With more records, or more similar pairs for each, a drawing of dots and lines is a tangle.
_MAX_DOTS, _MAX_PAIRS_PER_DOT = 16, 1.5
# With more records, a cell of the matrix has no room for its score.
_MAX_WIDE = 14
_PAIRS_LISTED, _SHADES = 3, 4


@dataclass(frozen=True)
class Cell:
    """A pair in the matrix. `kind` is its class in the page's style."""

    kind: str
    score: str


@dataclass(frozen=True)
class Line:
    """A record's row. `odd` marks the fields that differ from most of the members'."""

    record: Record
    is_member: bool
    starts_group: bool
    odd: tuple[bool, ...]
    cells: list[Cell]
    strongest: list[tuple[int, str]]


@dataclass(frozen=True)
class Card:
    """A `Drawing` as rows. It is shown as a matrix, whose cells may be wide, or else as dots."""

    drawing: Drawing
    lines: list[Line]
    is_matrix: bool
    is_wide: bool


def _score(pair: ListedPair | None) -> str:
    if pair is None or pair.score is None:
        return ""
    return f"{pair.score:.2f}" if 0.01 <= abs(pair.score) < 10 else f"{pair.score:.3g}"


def _similar_together(drawing: Drawing) -> list[Record]:
    """Order the members so that closely tied ones are adjacent, and form blocks in the matrix."""
    members = drawing.members
    if drawing.divided is not None:
        parts = [record.clusters[1 - drawing.divided] for record in members]
        return sorted(
            members, key=lambda each: parts.index(each.clusters[1 - (drawing.divided or 0)])
        )
    if len(members) < 3:
        return members
    found = (drawing.pairs.get(frozenset((u.id, v.id))) for u, v in combinations(members, 2))
    worths = np.array([max(pair.worth, 0) if pair else 0 for pair in found], float)
    return [members[i] for i in leaves_list(linkage(worths.max() - worths, "average"))]


def _usual(values: list[str]) -> str | None:
    """Find the value that most records have, if there is one."""
    for value, count in Counter(values).most_common(1):
        if count > 1 and 2 * count >= len(values):
            return value
    return None


def card_of(drawing: Drawing) -> Card:
    """Lay out a cluster."""
    records, inside = [*_similar_together(drawing), *drawing.neighbours], len(drawing.members)
    top = max((pair.worth for pair in drawing.pairs.values()), default=0)

    def group(at: int) -> Id | bool:
        return at < inside if drawing.divided is None else records[at].clusters[1 - drawing.divided]

    def cell(u: int, v: int, pair: ListedPair | None) -> Cell:
        is_together = group(u) == group(v)
        if u == v:
            return Cell("self", "")
        if min(u, v) >= inside:
            return Cell("other" if pair and pair.worth > 0 else "", _score(pair))
        if pair is None or pair.worth <= 0:
            return Cell("missing" if is_together else "", _score(pair))
        shade = min(int(_SHADES * pair.worth / top), _SHADES - 1)
        return Cell(f"{'in' if is_together else 'cut'}{shade}", _score(pair))

    def odd_fields(u: int) -> tuple[bool, ...]:
        peers_fields = [
            records[v].fields for v in range(inside) if u >= inside or group(v) == group(u)
        ]
        usual = (_usual(list(filter(None, each))) for each in zip(*peers_fields, strict=True))
        return tuple(
            bool(own) and most not in (None, own)
            for own, most in zip(records[u].fields, usual, strict=True)
        )

    lines = []
    for u, record in enumerate(records):
        pairs = [drawing.pairs.get(frozenset((record.id, other.id))) for other in records]
        listed = [(v, pair) for v, pair in enumerate(pairs) if pair and min(u, v) < inside]
        listed.sort(key=lambda each: (-each[1].worth, -(each[1].score or 0)))
        lines.append(
            Line(
                record,
                is_member=u < inside,
                starts_group=u > 0 and group(u) != group(u - 1),
                odd=odd_fields(u),
                cells=[cell(u, v, pair) for v, pair in enumerate(pairs)],
                strongest=[(v + 1, _score(pair)) for v, pair in listed[:_PAIRS_LISTED]],
            )
        )
    similar = sum(pair.worth > 0 for pair in drawing.pairs.values())
    is_dense = len(records) > _MAX_DOTS or similar > _MAX_PAIRS_PER_DOT * len(records)
    has_scores = any(pair.score is not None for pair in drawing.pairs.values())
    is_wide = has_scores and len(records) <= _MAX_WIDE
    return Card(drawing, lines, is_dense or drawing.divided is not None, is_wide)
