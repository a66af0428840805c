"""Reads the caller's tables on Arrow, once each, into the value that every command starts from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pyarrow as pa

from corrclust_spark.arrays.graph import Graph, with_pairs
from corrclust_spark.arrays.labels import Labels, Previous
from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.arrays.links import Linked
from corrclust_spark.arrays.ranks import given_order
from corrclust_spark.arrays.scratch import BYTES_PER_ROW, MemoryBudget
from corrclust_spark.core.names import ID, VALUE
from corrclust_spark.core.objective.rules import warn_of_new_records
from corrclust_spark.core.objective.threshold import Band, ScoreRange
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.ranks import Id
from corrclust_spark.core.results.figures import ReadFigures
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.roles import RANK_PARTS
from corrclust_spark.kernels.numbering import sorted_numbers
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.rules import (
    bound_values,
)
from corrclust_spark.kernels.types import Bools, Ints
from corrclust_spark.pipeline.engine import LoadedInput
from corrclust_spark.stream.read.buckets import read_buckets
from corrclust_spark.stream.read.pairs import GraphBuilder, PairReader, ScoredPairs, bands_of
from corrclust_spark.stream.read.previous import read_previous
from corrclust_spark.stream.read.rows import Numbering
from corrclust_spark.stream.read.table import ArrowTable
from corrclust_spark.stream.read.vertices import (
    check_for_lookalikes,
    check_for_slips,
    read_labels,
    read_vertices,
    resolve_ids,
)


@dataclass(frozen=True)
class Loaded(Linked, LoadedInput):
    """Vertex v has `ids[v]`.

    - `scored`: the pairs of two vertices and their scores, perhaps repeated. With no seed they must
      fit the budget. A run that needs only the threshold does without them.
    - `graph`, with a seed: the order π, and any buckets. In such a run it has the similar pairs.
    - `vertices`: the columns of the vertex table, whose row v is vertex v's.
    - `labels`: by the name of their table. `in_pairs` marks what "edges" names, if the run has
      labels or answers to check.
    """

    scored: ScoredPairs | None
    graph: Graph | None
    vertices: Mapping[str, pa.Array]
    labels: Mapping[str, Labels]
    in_pairs: Bools
    previous: Previous | None

    def lacking(self, table: str, source: str) -> tuple[int, Sequence[object]]:
        has = {name: own.has for name, own in self.labels.items()} | {"edges": self.in_pairs}
        has["vertices"] = np.arange(len(self.ids)) < len(self.vertices.get(ID, ()))
        absent = self.ids.filter(has[source] & ~has[table])
        return len(absent), absent.sort()[: bad_rows.EXAMPLES].to_pylist()

    def bands(self) -> Iterable[Band]:
        assert self.scored is not None
        bands = chain.from_iterable(self.scored.scan(lambda rows: bands_of(rows[1])))
        return bands_of(*map(np.array, zip(*bands, strict=True)))

    def known(self, ids: Sequence[Id]) -> Iterable[Id]:
        numbers = self._numbers(ids)
        numbers = numbers[numbers >= 0]
        is_known = numbers < len(self.vertices[ID]) if self.vertices else self.in_pairs[numbers]
        return list(self.ids.take(numbers[is_known]).to_pylist())


def _read_links(
    inputs: Inputs[ArrowTable], met: Numbering, counts: dict[str, TableRead]
) -> dict[str, tuple[Ints, Ints]]:
    """Read each table of links, and add to the `counts`. A record in no pair may be misspelt."""
    links, known = {}, len(met.ids)
    for name in inputs.links:
        reader = PairReader(inputs, name, met)
        links[name] = unpack_pairs(np.concatenate([pack_pairs(*run[:2]) for run in reader]))
        counts[name], named = reader.report(), np.unique(np.concatenate(links[name]))
        if not inputs.labels:
            warn_of_new_records(inputs.tables[name].name, int((named >= known).sum()))
    return links


def _values(
    vertices: Mapping[str, pa.Array], ids: pa.Array, id_type: IdType, objective: RefineOptions
) -> pa.Array | None:
    if objective.one_per is None:
        return None
    own = vertices[VALUE] if VALUE in vertices else id_type.dataset(vertices.get(ID, ids))
    return pa.concat_arrays([bound_values(own, objective), pa.nulls(len(ids) - len(own), TEXT)])


def load(inputs: Inputs[ArrowTable], seed: int | None, budget: MemoryBudget) -> Loaded:
    """Do as `Engine.load` says."""
    objective, vertices = inputs.options.objective, dict[str, pa.Array]()
    tables = {name: read_labels(role) for name, role in inputs.labels.items()}
    counts = {name: own[2] for name, own in tables.items()}
    if inputs.vertices is not None:
        vertices, counts["vertices"] = read_vertices(inputs.vertices)
    met = Numbering.of(vertices.get(ID), inputs.id_type, budget)
    builder = None if seed is None else GraphBuilder(met, seed, inputs.threshold)
    if builder and (ranks := [vertices[name] for name in RANK_PARTS if name in vertices]):
        builder.rank_by(given_order(resolve_ids(inputs.id_type, met.ids)[1], *ranks))

    scored = ScoredPairs(budget)
    keeps_scores = objective.has_weights or (
        inputs.options.nightly.details and inputs.score_col is not None
    )
    store = scored if builder is None or keeps_scores else builder
    buckets = bucket_figures = None
    if inputs.ends.keys:
        buckets, in_pairs, bucket_figures, counts["edges"] = read_buckets(inputs, met)
        if objective.model is not None:
            bucket_figures.require_pairs("The model")
            scored.append(*buckets.counted_pairs())
        elif store is scored:
            bucket_figures.require_pairs("Judging")
            for first, second in buckets.distinct_pairs():
                scored.append(first, second)
        scores = ScoreRange(scored.rows, passing=scored.rows)
    else:
        reader = PairReader(inputs, "edges", met)
        for run in reader:
            store.append(*run)
        in_pairs, scores, counts["edges"] = reader.named, reader.found, reader.report()
    if builder is None or inputs.options.nightly.details:
        purpose = "Finding the details" if builder else "Judging the pairs"
        budget.require(scored.rows * BYTES_PER_ROW, purpose, "use --engine spark")
    links = _read_links(inputs, met, counts)
    numbers = {name: met.add(inputs.tables[name].name, own[0]) for name, own in tables.items()}

    id_type, ids = resolve_ids(inputs.id_type, met.ids)
    if id_type.may_hide_slips:
        check_for_slips(id_type, next(map(ids.take, numbers.values()), ids))
    labels = {
        name: Labels.of_rows(*sorted_numbers(tables[name][1]), own, len(ids))
        for name, own in numbers.items()
    }
    earlier = read_previous(inputs, id_type, counts)
    previous = Previous.of(ids, *earlier) if earlier else None
    if not id_type.integer:
        may_name = inputs.options.nightly.may_name_old_records
        check_for_lookalikes(ids, *([previous.records] if previous and may_name else []))
    pa.default_memory_pool().release_unused()
    return Loaded(
        inputs,
        ReadFigures(counts, scores, bucket_figures, len(vertices.get(ID, ()))),
        id_type,
        scored if store is scored else None,
        builder.finish(ids, buckets) if builder else None,
        vertices,
        labels,
        met.marking(in_pairs),
        previous,
        ids=ids,
        links=links,
        values=_values(vertices, ids, id_type, objective),
    )


def restrict(loaded: Loaded, records: Bools, both_ends: bool = False) -> Loaded:
    """Keep the listed pairs and the links that have an end, or both, among the marked records.

    The figures stay those of the whole input, and so bound those of the part.
    """

    def touches(first: Ints, second: Ints) -> Bools:
        return records[first] & records[second] if both_ends else records[first] | records[second]

    def touching(first: Ints, second: Ints) -> tuple[Ints, Ints]:
        kept = touches(first, second)
        return first[kept], second[kept]

    loaded = replace(loaded, links={name: touching(*own) for name, own in loaded.links.items()})
    if loaded.scored is not None:
        return replace(loaded, scored=loaded.scored.where(touches))
    assert loaded.graph is not None
    graph = with_pairs(loaded.graph)
    return replace(loaded, graph=graph.with_edges(touching(*batch) for batch in graph.pairs))
