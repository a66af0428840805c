"""Reads the caller's tables on Arrow, once each, into the value that every command starts from."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import FIELDS, ID, SCORE, VALUE
from corrclust_spark.core.objective.rules import warn_of_new_records
from corrclust_spark.core.objective.threshold import ScoreRange
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.figures import ReadFigures, RowCount
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.id_type import IdType, warn_of_odd_ids
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.roles import RANK_PARTS
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.rule_tables import bound_values
from corrclust_spark.kernels.types import Bools, Floats, Ints, Longs
from corrclust_spark.pipeline.engine import LoadedInput
from corrclust_spark.stream.graph import Graph, with_pairs
from corrclust_spark.stream.read.buckets import read_buckets
from corrclust_spark.stream.read.numbering import Numbering
from corrclust_spark.stream.read.operations import as_integer
from corrclust_spark.stream.read.pairs import GraphBuilder, ScoredPairs, score_range
from corrclust_spark.stream.read.rows import RowReader
from corrclust_spark.stream.read.table import ArrowTable
from corrclust_spark.stream.read.vertices import Labels, read_labels, read_vertices
from corrclust_spark.stream.scratch import MemoryBudget


@dataclass(frozen=True)
class Loaded(LoadedInput):
    """Vertex v has `ids[v]`, and those of a table of `vertices` come first, in its order.

    - `scored`: the packed pairs of two vertices and their scores, perhaps repeated. They must fit
      the budget, so a run that needs only the threshold does without them.
    - `graph`, with a seed: the order π, and any buckets. In such a run it has the similar pairs.
    - `values`: each vertex's, or null unless --one-per binds it. `in_pairs` marks those of "edges".
    """

    ids: pa.Array
    scored: tuple[Longs, Floats] | None
    graph: Graph | None
    in_pairs: Bools
    links: Mapping[str, tuple[Ints, Ints]]
    values: pa.Array | None
    vertices: int
    fields: pa.Array | None
    labels: Sequence[Labels]
    previous: Labels | None

    def lacking(self, table: int | str, source: int | str) -> tuple[int, Sequence[object]]:
        has: dict[int | str, Bools] = {at: own.has for at, own in enumerate(self.labels)}
        has |= {"edges": self.in_pairs, "vertices": np.arange(len(self.ids)) < self.vertices}
        absent = self.ids.filter(has[source] & ~has[table])
        return len(absent), absent.sort()[: bad_rows.EXAMPLES].to_pylist()


def _read_pairs(
    inputs: Inputs[ArrowTable],
    name: str,
    met: Numbering,
    take: Callable[[Ints, Ints, Floats, Bools], object],
) -> tuple[Bools, ScoreRange, RowCount]:
    """Pass each run of a table to `take`: its ends, its scores, and which rows pass the threshold.

    Also marks the vertices that it names.
    """
    reader, found, threshold = RowReader(inputs.pairs[name]), ScoreRange(), inputs.threshold
    at_ends = [np.zeros(0, np.bool_)] * 2
    for (first, second), rest in met.runs(reader):
        at_ends = [met.marking(*each) for each in zip(at_ends, (first, second), strict=True)]
        scores, passes = np.zeros(len(first)), np.ones(len(first), np.bool_)
        if rest.column_names:
            scores = rest[SCORE].to_numpy()
            passes = passes if threshold is None else threshold.passes(scores)
        found += score_range(
            first, second, scores, passes, threshold.value if threshold else np.nan
        )
        take(first, second, scores, passes)
    if (two_tables := inputs.columns.pairs[name].two_tables) and (at_ends[0] & at_ends[1]).any():
        warn(two_tables)
    return at_ends[0] | at_ends[1], found, reader.report()


def _read_links(
    inputs: Inputs[ArrowTable], name: str, met: Numbering
) -> tuple[tuple[Ints, Ints], RowCount]:
    """Read a whole table of must-links or cannot-links."""
    runs: list[Longs] = []
    *_, counted = _read_pairs(inputs, name, met, lambda *run: runs.append(pack_pairs(*run[:2])))
    return unpack_pairs(np.concatenate(runs)), counted


def _resolve(id_type: IdType, ids: pa.Array) -> tuple[IdType, pa.Array]:
    """Decide the type from the values, and cast the ids to it."""
    if id_type.own is not None:
        return id_type, ids
    numbers = as_integer(id_type.within_dataset(ids))
    id_type = id_type.resolved(not numbers.null_count)
    return id_type, numbers if id_type.integer else ids


def _check_for_slips(id_type: IdType, records: pa.Array) -> None:
    """Warn if the ids are text for the sake of a few. `records` has each once."""
    own = id_type.within_dataset(records)
    is_odd = as_integer(own).is_null()
    warn_of_odd_ids(
        is_odd.true_count, len(own), lambda n: own.filter(is_odd).unique().sort()[:n].to_pylist()
    )


def load(inputs: Inputs[ArrowTable], seed: int | None, budget: MemoryBudget) -> Loaded:
    """Do as `Engine.load` says."""
    objective, counts = inputs.options.objective, {}
    labelled, listed = [read_labels(role) for role in inputs.labels], dict[str, pa.Array]()
    if inputs.vertices is not None:
        listed, counts["vertices"] = read_vertices(inputs.vertices)
    met = Numbering.of(listed.get(ID), inputs.id_type, budget)
    builder = None if seed is None else GraphBuilder(met, seed)
    if builder and (ranks := [listed[name] for name in RANK_PARTS if name in listed]):
        builder.rank_by(_resolve(inputs.id_type, met.ids)[1], *ranks)
    scored = ScoredPairs(budget, "Judging the pairs" if seed is None else "Weighing the pairs")
    keeps_scores = seed is None or objective.has_weights

    def take(first: Ints, second: Ints, scores: Floats, passes: Bools) -> None:
        if builder is None or keeps_scores:
            scored.append(first, second, scores)
        else:
            builder.append(*((first, second) if passes.all() else (first[passes], second[passes])))

    buckets = figures = None
    if inputs.ends.keys:
        buckets, in_pairs, figures, counts["edges"] = read_buckets(inputs, met)
        pairs = 0
        if keeps_scores:
            figures.require_pairs("Judging")
            for first, second in buckets.distinct_pairs():
                scored.append(first, second)
                pairs += len(first)
        scores = ScoreRange(pairs, passing=pairs)
    else:
        in_pairs, scores, counts["edges"] = _read_pairs(inputs, "edges", met, take)
    links, known = {}, len(met.ids)
    for name in inputs.links:
        links[name], counts[name] = _read_links(inputs, name, met)
        if not labelled:
            named = np.unique(np.concatenate(links[name]))
            warn_of_new_records(inputs.tables[name].name, int((named >= known).sum()))
    numbers = [
        met.add(role.table.name, own[0]) for role, own in zip(inputs.labels, labelled, strict=True)
    ]

    id_type, ids = _resolve(inputs.id_type, met.ids)
    if id_type.may_hide_slips:
        _check_for_slips(id_type, ids.take(numbers[0]) if numbers else ids)
    labels, values, previous = [], None, None
    for own, (_, clusters) in zip(numbers, labelled, strict=True):
        rows = np.full(len(ids), -1, np.int32)
        rows[own] = np.arange(len(own))
        labels.append(Labels.of_rows(clusters, rows))
    if objective.one_per is not None:
        records = listed.get(ID, ids)
        own = bound_values(
            listed[VALUE] if VALUE in listed else id_type.dataset(records), objective
        )
        values = pa.concat_arrays([own, pa.nulls(len(ids) - len(own), own.type)])
    if role := inputs.previous(id_type):
        old, clusters = read_labels(role)
        rows = pc.index_in(ids.cast(old.type), value_set=old).fill_null(-1).to_numpy()
        previous = Labels.of_rows(clusters, rows)
    return Loaded(
        inputs=inputs,
        figures=ReadFigures(counts, scores, figures),
        id_type=id_type,
        ids=ids,
        scored=scored.take() if keeps_scores else None,
        graph=builder.finish(ids, buckets) if builder else None,
        in_pairs=met.marking(in_pairs),
        links=links,
        values=values,
        vertices=len(listed.get(ID, ())),
        fields=listed.get(FIELDS),
        labels=labels,
        previous=previous,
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
        pairs, scores = loaded.scored
        kept = touches(*unpack_pairs(pairs))
        return replace(loaded, scored=(pairs[kept], scores[kept]))
    assert loaded.graph is not None
    graph = with_pairs(loaded.graph)
    return replace(loaded, graph=graph.with_edges(touching(*batch) for batch in graph.pairs))
