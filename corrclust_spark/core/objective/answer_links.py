"""Chooses the answers that can hold as links: the rules outrank them, and later ones earlier."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.ranks import Id


class Ties(NamedTuple):
    """What the rules say of some records: the must-link group of each, and which stay apart.

    No two groups of one entry of `apart` may share a cluster.
    """

    groups: Mapping[Id, Hashable]
    apart: Iterable[Iterable[Hashable]]


def answers_that_fit(answers: Sequence[Answer], ties: Ties) -> list[Answer]:
    """Go from the latest yes or no to the earliest, and keep each that contradicts none so far."""
    merged: dict[Hashable, Hashable] = {}
    tags: dict[Hashable, set[Hashable]] = defaultdict(set)
    for tag, groups in enumerate(ties.apart):
        for group in groups:
            tags[group].add(tag)

    def group_of(record: Id) -> Hashable:
        group = ties.groups[record]
        while group in merged:
            merged[group] = merged.get(merged[group], merged[group])
            group = merged[group]
        return group

    kept = []
    for own in reversed(answers):
        one, other = sorted(map(group_of, own[:2]), key=lambda group: len(tags[group]))
        if own.answer and one != other:
            if not tags[one].isdisjoint(tags[other]):
                continue
            merged[one] = other
            tags[other] |= tags.pop(one)
        elif not own.answer:
            if one == other:
                continue
            tags[one].add(own)
            tags[other].add(own)
        kept.append(own)
    return kept[::-1]
