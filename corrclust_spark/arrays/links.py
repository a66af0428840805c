"""Records with their links and values, by number: what the steps on rules and answers work on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.objective.answer_links import Ties
from corrclust_spark.core.objective.contradictions import Contradictions
from corrclust_spark.core.ranks import Id
from corrclust_spark.kernels.pairs import pack_unordered
from corrclust_spark.kernels.rules import contradictions_in, groups_and_tags, shared_tags
from corrclust_spark.kernels.types import Ints

if TYPE_CHECKING:
    from typing_extensions import Self


@dataclass(frozen=True, kw_only=True)
class Linked:
    """Vertex v has `ids[v]`, and `values[v]` if --one-per binds it. See `RuledInput`'s methods."""

    ids: pa.Array
    links: Mapping[str, tuple[Ints, Ints]]
    values: pa.Array | None

    def _numbers(self, ids: Sequence[Id]) -> Ints:
        """Find the vertex of each id, or -1."""
        found = pc.index_in(pa.array(ids, self.ids.type), value_set=self.ids)
        return np.array(found.fill_null(-1), np.int32)

    def ties(self, ids: Sequence[Id]) -> Ties:
        rules, _ = groups_and_tags(len(self.ids), self.links, self.values)
        groups = rules.groups[self._numbers(ids)]
        return Ties(dict(zip(ids, groups.tolist(), strict=True)), shared_tags(rules, groups))

    def contradictions(self) -> Contradictions:
        rules, values = groups_and_tags(len(self.ids), self.links, self.values)
        return contradictions_in(self.ids, rules, values, self.links)

    def without_links(self, name: str, pairs: Sequence[tuple[Id, Id]]) -> Self:
        ends = self._numbers([end for pair in pairs for end in pair])
        first, second = self.links[name]
        kept = ~np.isin(pack_unordered(first, second), pack_unordered(ends[::2], ends[1::2]))
        return replace(self, links={**self.links, name: (first[kept], second[kept])})

    def with_links(self, name: str, pairs: Sequence[tuple[Id, Id]]) -> Self:
        ends = self._numbers([end for pair in pairs for end in pair])
        first, second = self.links.get(name, (ends[:0], ends[:0]))
        links = np.append(first, ends[::2]), np.append(second, ends[1::2])
        return replace(self, links={**self.links, name: links})
