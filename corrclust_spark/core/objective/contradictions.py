"""Rules that contradict each other: how they are reported, and which of them may be dropped."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.objective.answer_links import Ties, answers_that_fit
from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.options.tables import CANNOT_LINK, MUST_LINK
from corrclust_spark.core.ranks import Id

# The most must-links, and the most holders of tags, that come to the driver.
MAX_FETCHED = 1_000_000
# The most contradictions in one message, and the most records shown of a chain.
MAX_REPORTED, _SHOWN = 100, 40


class Clash(NamedTuple):
    """Records of one group that share a `value` of --one-per, or else a cannot-link."""

    records: tuple[Id, ...]
    value: str | None


def _shortest_chain(neighbours: Mapping[Id, Sequence[Id]], start: Id, end: Id) -> str:
    towards_end, queue = {end: end}, deque([end])
    while start not in towards_end:
        record = queue.popleft()
        for other in neighbours[record]:
            if other not in towards_end:
                towards_end[other] = record
                queue.append(other)
    chain = [start]
    while chain[-1] != end:
        chain.append(towards_end[chain[-1]])
    shown = [printable(str(record)) for record in chain]
    if len(shown) > _SHOWN:
        shown[_SHOWN // 2 : -_SHOWN // 2] = [f"({len(shown) - _SHOWN:,} more)"]
    return " = ".join(shown)


def _describe(clash: Clash, neighbours: Mapping[Id, Sequence[Id]] | None) -> str:
    start, end = clash.records[:2]
    if start == end:
        return f"--cannot-link pairs the record {printable(str(start))} with itself."
    both = printable(f"{start} and {end}")
    rule = f"--cannot-link keeps {both} apart"
    if clash.value is not None:
        more = f" (as have {len(clash.records) - 2:,} more of their group)" * (
            len(clash.records) > 2
        )
        rule = f'--one-per keeps {both} apart, as both have "{printable(clash.value)[:160]}"{more}'
    chain = f"(among over {MAX_FETCHED:,} must-links, too many to search for the chain)"
    if neighbours is not None:
        chain = _shortest_chain(neighbours, start, end)
    return f"{rule}, but must-links join them:\n  {chain}"


@dataclass(frozen=True)
class Contradictions:
    """What an engine found. Each list is cut off once it is longer than `MAX_FETCHED`.

    `holders` has (place, record, value) for each record that shares a tag within its group. Those
    of one group and tag have one place. `links` has the must-links of those groups, in their order.
    """

    holders: Sequence[tuple[Hashable, Id, str | None]] = ()
    links: Sequence[tuple[Id, Id]] = ()

    def _clashes(self) -> list[Clash]:
        records = defaultdict(list)
        for place, record, value in self.holders:
            records[place, value].append(record)
        found = {Clash(tuple(sorted(own)), value) for (_, value), own in records.items()}
        whole = (own for own in found if len(own.records) > 1)
        return sorted(whole, key=lambda own: (own.records, own.value or ""))

    @property
    def _is_whole(self) -> bool:
        return max(len(self.holders), len(self.links)) <= MAX_FETCHED

    def _neighbours(self) -> dict[Id, list[Id]]:
        neighbours = defaultdict(set)
        for one, other in self.links:
            neighbours[one].add(other)
            neighbours[other].add(one)
        return {record: sorted(others) for record, others in neighbours.items()}

    def refuse(self) -> None:
        """Stop if there are any, and show a shortest chain of must-links behind each."""
        if not (clashes := self._clashes()):
            return
        neighbours = self._neighbours() if len(self.links) <= MAX_FETCHED else None
        lines = [_describe(own, neighbours) for own in clashes[:MAX_REPORTED]]
        places = f" in {'at least ' * (len(self.holders) > MAX_FETCHED)}{len(clashes):,} places"
        first = f" These are the first {MAX_REPORTED}." * (len(clashes) > MAX_REPORTED)
        remedy = "Remove the cannot-link, or a must-link of the chain."
        if any(own.value is not None for own in clashes):
            remedy += " --duplicate-free takes a value out of --one-per."
        if self._is_whole:
            remedy += (
                " To drop the links that contradict, add --skip-bad-rules (skip_bad_rules=True)."
            )
        title = f"The rules contradict each other{places * (len(clashes) > 1)}.{first}"
        raise InputError("\n".join([title, *lines, remedy]))

    def to_drop(self) -> dict[str, list[tuple[Id, Id]]]:
        """Choose the links that must go, by their table.

        Cannot-links and --one-per outrank must-links, and a later must-link an earlier one.
        """
        if not self._is_whole:
            self.refuse()
        apart = [own.records for own in self._clashes()]
        records = {record: record for own in (*self.links, *apart) for record in own}
        links = [Answer(*own, True) for own in self.links]
        kept = set(answers_that_fit(links, Ties(records, apart)))
        return {
            MUST_LINK: _distinct(own[:2] for own in links if own not in kept),
            CANNOT_LINK: _distinct((own[0], own[1]) for own in apart if own[0] == own[1]),
        }


def _distinct(pairs: Iterable[tuple[Id, Id]]) -> list[tuple[Id, Id]]:
    return sorted({(min(pair), max(pair)) for pair in pairs})
