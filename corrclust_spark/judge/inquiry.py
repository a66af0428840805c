"""Finds the `Reasons` for any clustering, from a bounded number of rows of its tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.names import (
    CLUSTER_ID,
    DATASET_SEPARATOR,
    ID,
    INSIDE,
    OTHER,
    OTHER_CLUSTER,
    RULE,
    SIZE,
    VALUE,
    WEIGHT,
    WORTH,
)
from corrclust_spark.core.options.tables import CANNOT_LINK, MUST_LINK
from corrclust_spark.core.ranks import Id, as_bigint
from corrclust_spark.judge.reasons import (
    Pair,
    Place,
    Reasons,
    Relation,
    Standing,
    link_rule,
    one_per_rule,
)
from corrclust_spark.judge.tables import JudgedTables, Row, Test, among

# The most pairs or partners that are listed, and barred clusters.
LISTED, BARRED = 8, 3
# The most clusters that are tried as the runner-up, and members or pairs that are compared.
RIVALS, COMPARED = 100, 1000


@dataclass(frozen=True)
class _Inquiry:
    """Questions about one clustering. A record is its row of `members`, with its cluster's size."""

    tables: JudgedTables
    which: int

    def record(self, given: Id, name: str) -> Row:
        text = str(given).encode(errors="replace").decode()
        members = self.tables.members(self.which)
        wanted = as_bigint(text) if self.tables.reading.integer_ids else text
        found = [] if wanted is None else members.first(1, where=among(ID, [wanted]))
        if not found:
            raise InputError(
                f"{name} has no record {printable(text)}.\nSpell ids as the input does; "
                f"with datasets, as DATASET{DATASET_SEPARATOR}ID."
            )
        is_own = among(CLUSTER_ID, [found[0][CLUSTER_ID]])
        return found[0] | {SIZE: self.tables.clusters(self.which).first(1, where=is_own)[0][SIZE]}

    def _worth(self, weight: int, pairs: int) -> float:
        return float(f"{self.tables.reading.objective.worth(weight, pairs):.12g}") + 0.0

    def _pair(self, row: Row) -> Pair:
        return Pair(row[OTHER], self.tables.reading.score(row), self._worth(row[WEIGHT], 1))

    def _links(self, count: int, where: Test, per: str | None = None) -> list[Row]:
        links = self.tables.links(self.which)
        return [] if links is None else links.first(count, (ID, OTHER, RULE), where, per)

    def _bars(self, record: Row, clusters: Sequence[Id]) -> dict[Id, str]:
        """Word a rule that keeps the record out of each of these clusters that has one."""
        own, value, bars = record[ID], record[VALUE], {}
        if value is not None:
            rivals = self.tables.members(self.which).first(
                1,
                (ID,),
                lambda col: (
                    col(CLUSTER_ID).isin(clusters) & (col(VALUE) == value) & (col(ID) != own)
                ),
                per=CLUSTER_ID,
            )
            column = self.tables.reading.one_per
            bars = {row[CLUSTER_ID]: one_per_rule(own, row[ID], column, value) for row in rivals}
        links = self._links(
            1,
            lambda col: (
                (col(ID) == own) & (col(RULE) == CANNOT_LINK) & col(OTHER_CLUSTER).isin(clusters)
            ),
            per=OTHER_CLUSTER,
        )
        return bars | {row[OTHER_CLUSTER]: link_rule(row) for row in links}

    def standing(self, record: Row) -> Standing:
        own, home = record[ID], record[CLUSTER_ID]
        ties = self.tables.ties(self.which, ID, own)
        held = ties.first(1, where=among(OTHER_CLUSTER, [home])) or [{WEIGHT: 0, INSIDE: 0}]
        rivals = ties.first(
            RIVALS,
            (f"-{WORTH}", OTHER_CLUSTER),
            lambda col: (col(OTHER_CLUSTER) != home) & (col(INSIDE) > 0),
        )
        bars = self._bars(record, [home, *(row[OTHER_CLUSTER] for row in rivals)])
        allowed = [row for row in rivals if row[OTHER_CLUSTER] not in bars][:1]
        worth = self._worth(held[0][WEIGHT], record[SIZE] - 1)
        barred = [
            row
            for row in rivals
            if row[OTHER_CLUSTER] in bars and self._worth(row[WEIGHT], row[SIZE]) >= worth
        ][:BARRED]
        shown = [home, *(row[OTHER_CLUSTER] for row in barred + allowed)]
        pairs = self.tables.pairs(self.which, [own]).first(
            LISTED,
            (*self.tables.reading.strongest_first, OTHER),
            among(OTHER_CLUSTER, shown),
            per=OTHER_CLUSTER,
        )

        def place(tie: Row) -> Place:
            cluster = tie[OTHER_CLUSTER]
            listed = tuple(self._pair(row) for row in pairs if row[OTHER_CLUSTER] == cluster)
            worth = self._worth(tie[WEIGHT], tie[SIZE] - (cluster == home))
            return Place(cluster, tie[SIZE], tie[INSIDE], worth, listed, bars.get(cluster))

        cluster = replace(place(held[0] | {OTHER_CLUSTER: home, SIZE: record[SIZE]}), rule=None)
        runner_up = place(allowed[0]) if allowed else None
        margin = None if runner_up is None else float(f"{cluster.worth - runner_up.worth:.10g}")
        tied = self._links(LISTED, lambda col: (col(ID) == own) & (col(RULE) == MUST_LINK))
        broken = [link_rule(row) for row in tied if row[OTHER_CLUSTER] != home]
        broken += [bars[home]] if home in bars else []
        partners = tuple(row[OTHER] for row in tied)
        return Standing(
            own, cluster, runner_up, margin, tuple(map(place, barred)), partners, tuple(broken)
        )

    def _merge_bar(self, one: Row, other: Row) -> str | None:
        """Word a rule that keeps the clusters of these records apart, if one is found."""
        here, there, members = one[CLUSTER_ID], other[CLUSTER_ID], self.tables.members(self.which)
        column = self.tables.reading.one_per
        if one[VALUE] is not None and one[VALUE] == other[VALUE]:
            return one_per_rule(one[ID], other[ID], column, one[VALUE])
        for row in self._links(
            1,
            lambda col: (
                (col(CLUSTER_ID) == here)
                & (col(OTHER_CLUSTER) == there)
                & (col(RULE) == CANNOT_LINK)
            ),
        ):
            return link_rule(row)
        own = members.first(COMPARED, (ID,), among(CLUSTER_ID, [here])) if column else []
        holders = {row[VALUE]: row[ID] for row in own if row[VALUE] is not None}
        if holders:
            for row in members.first(
                1, (ID,), lambda col: (col(CLUSTER_ID) == there) & col(VALUE).isin(list(holders))
            ):
                return one_per_rule(holders[row[VALUE]], row[ID], column, row[VALUE])
        return None

    def relation(self, one: Row, other: Row) -> Relation:
        ids, home = [one[ID], other[ID]], one[CLUSTER_ID]
        pairs = self.tables.pairs(self.which, ids)

        def is_theirs(col: Callable[[str], Any]) -> Any:
            return (col(ID) == ids[0]) & (col(OTHER) == ids[1])

        pair = next(map(self._pair, pairs.first(1, where=is_theirs)), None)
        link = next((row[RULE] for row in self._links(1, is_theirs)), None)
        if home == other[CLUSTER_ID]:
            penalty = self.tables.reading.objective.penalty
            similar = pairs.first(
                COMPARED,
                (*self.tables.reading.strongest_first, OTHER),
                lambda col: (col(OTHER_CLUSTER) == home) & (col(WEIGHT) > int(penalty)),
                per=ID,
            )
            theirs = {row[OTHER] for row in similar if row[ID] == ids[1]}
            both = [row[OTHER] for row in similar if row[ID] == ids[0] and row[OTHER] in theirs]
            return Relation(True, pair, link, tuple(both[:LISTED]))
        ties = self.tables.ties(self.which, CLUSTER_ID, home)
        found = ties.first(1, where=among(OTHER_CLUSTER, [other[CLUSTER_ID]]))
        weight, between = (found[0][WEIGHT], found[0][INSIDE]) if found else (0, 0)
        worth = self._worth(weight, one[SIZE] * other[SIZE])
        return Relation(False, pair, link, (), between, worth, self._merge_bar(one, other))


def find_reasons(tables: JudgedTables, which: int, name: str, ids: Sequence[Id]) -> Reasons:
    """Explain one record or two in the clustering that has this position and this name."""
    inquiry = _Inquiry(tables, which)
    records = [inquiry.record(each, name) for each in dict.fromkeys(map(str, ids))]
    relation = inquiry.relation(*records) if len(records) == 2 else None
    return Reasons(tuple(map(inquiry.standing, records)), relation)
