"""Fetches the links and the answers, and finds those that last night's clusters break."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.labels import Previous
from corrclust_spark.arrays.links import Linked
from corrclust_spark.core.names import DST, ID, SRC, VALUE
from corrclust_spark.core.options.tables import ANSWERS, MUST_LINK
from corrclust_spark.core.ranks import Id
from corrclust_spark.core.results.figures import ReadFigures
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.rules import gather_rules
from corrclust_spark.kernels.types import Ints
from corrclust_spark.pipeline.answers import hold_answers, read_answers, with_answers
from corrclust_spark.pipeline.engine import Engine, RuledInput
from corrclust_spark.pipeline.steps import without_contradictions
from corrclust_spark.pipeline.update.pairs import Pairs
from corrclust_spark.pipeline.update.records import Records, union


@dataclass(frozen=True)
class Links(Linked, RuledInput):
    """All links, among just the records that they or the answers name."""

    records: Records

    def known(self, ids: Sequence[Id]) -> Iterable[Id]:
        wanted, records = pa.array(ids, self.ids.type), self.records
        if self.inputs.vertices is None:
            return list(wanted.filter(Pairs.around(records, wanted).has_rows).to_pylist())
        return list(wanted.filter(records.are_listed(wanted)).to_pylist())

    def with_records(self, ids: pa.Array) -> Links:
        """Number these records too, and fetch the values of all."""
        ids = union(self.ids, ids)
        values = self.records.columns(ids).get(VALUE) if len(ids) else None
        return replace(self, ids=ids, values=values)

    def broken(self) -> pa.Array:
        """List the ends of the links that last night's clusters break, and any new ends."""
        if not len(self.ids):
            return self.ids
        rows = self.records.tables.rows("previous", ID, self.ids)
        clusters = Previous.of(self.ids, rows, False, None).labels.of
        is_end = clusters < 0
        for name, (first, second) in self.links.items():
            is_broken = (clusters[first] == clusters[second]) != (name == MUST_LINK)
            is_end[first[is_broken]] = is_end[second[is_broken]] = True
        return self.ids.filter(is_end)

    def among(self, ids: pa.Array) -> dict[str, tuple[Ints, Ints]]:
        """Keep the links that have both ends among these records, by their places there."""
        place, links = np.array(pc.index_in(self.ids, value_set=ids).fill_null(-1)), {}
        for name, (first, second) in self.links.items():
            kept = (place[first] >= 0) & (place[second] >= 0)
            links[name] = place[first[kept]], place[second[kept]]
        return links


def read_links(engine: Engine, records: Records, figures: ReadFigures) -> Links:
    """Do for the rules and the answers all that a whole run does before it weighs the pairs."""
    inputs, counts, ids, links = records.inputs, dict(figures.rows), records.lost[:0], {}
    for name in inputs.links:
        rows, read = records.tables.fetch(inputs.pairs[name])
        ends = records.typed(pa.concat_arrays([rows[end].combine_chunks() for end in (SRC, DST)]))
        is_listed = records.are_listed(ends).reshape(2, -1).all(axis=0)
        unlisted = rows.filter(~is_listed).to_pylist()
        shown = [f"{row[SRC]}, {row[DST]}" for row in unlisted]
        counts[name], known = inputs.pairs[name].with_unlisted(read, shown), len(ids)
        ids, numbers = factorize([ids, ends.filter(np.tile(is_listed, 2))])
        first, second = numbers[known:].reshape(2, -1)
        links[name] = first, second
    figures = replace(figures, rows=counts)
    found = Links(inputs, figures, records.id_type, records, ids=ids, links=links, values=None)
    found = found.with_records(ids)
    if inputs.options.read.skip_bad_rules and inputs.links:
        found = without_contradictions(found)
    if ANSWERS in inputs.tables:
        found = with_answers(found, *read_answers(engine, inputs))
        answered = [end for own in found.answers if own.answer is not None for end in own[:2]]
        found = hold_answers(found.with_records(pa.array(answered, ids.type)))
    if len(found.ids):
        gather_rules(found.ids, found.links, found.values)
    return found
