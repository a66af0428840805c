"""Reads the pairs, the rules and the tables of labels that are to be judged, once each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import CLUSTER_ID, ID, VALUE
from corrclust_spark.core.options.judging import EvaluateOptions
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.buckets import require_pairs
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.run_columns import judged_columns
from corrclust_spark.judge.scoring import lacking_error
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.types import Bools, Ints
from corrclust_spark.stream.read.buckets import read_buckets
from corrclust_spark.stream.read.cells import holds_values
from corrclust_spark.stream.read.id_type import IdType
from corrclust_spark.stream.read.keys import KeyTable
from corrclust_spark.stream.read.labels import read_labels
from corrclust_spark.stream.read.numbering import Numbering
from corrclust_spark.stream.read.pairs import Pairs
from corrclust_spark.stream.read.table import Table
from corrclust_spark.stream.read.vertices import read_vertices
from corrclust_spark.stream.scratch import MemoryBudget
from corrclust_spark.stream.weights import ScoredPairs


@dataclass(frozen=True)
class Labels:
    """Vertex v is in the cluster `names[of[v]]`, or `of[v]` is -1 and the table lacks it."""

    of: Ints
    names: pa.Array

    @property
    def has(self) -> Bools:
        """Whether the table has each vertex."""
        return self.of >= 0


@dataclass(frozen=True)
class JudgedInput:
    """The checked inputs, on the vertices that any table names. Vertex v has `ids[v]`.

    `rows` are the pairs, which `reader` read, and `in_pairs` marks their vertices. `labels` has
    each clustering and then any truth. Row v of `vertices` is vertex v's, and has its `fields`.
    """

    ids: pa.Array
    rows: ScoredPairs
    reader: Pairs
    in_pairs: Bools
    links: Mapping[str, tuple[Ints, Ints]]
    labels: Sequence[Labels]
    vertices: pa.Table | None
    fields: tuple[str, ...]
    id_type: IdType

    def check_have_labels(
        self, wanted: Bools, present: Bools, source: str, table: str, remedy: str
    ) -> None:
        """Refuse a table whose `present` vertices lack one of those `wanted` by `source`."""
        if len(absent := self.ids.filter(wanted & ~present)):
            examples = absent.sort()[: bad_rows.EXAMPLES].to_pylist()
            raise lacking_error(table, source, len(absent), examples, remedy)

    def values(self, records: Bools) -> pa.Array:
        """Give each vertex its value for --one-per: in the vertex table, or if among `records`."""
        if self.vertices is not None:
            records = np.arange(len(self.ids)) < len(self.vertices)
        if self.vertices is None or VALUE not in self.vertices.column_names:
            return pc.if_else(records, self.id_type.datasets(self.ids), "")
        values = self.vertices[VALUE].combine_chunks()
        others = pa.nulls(len(self.ids) - len(values), values.type).fill_null("")
        return pa.concat_arrays([values, others])


def read_inputs(
    tables: Mapping[str, Table],
    clusterings: Sequence[Table],
    options: EvaluateOptions,
    budget: MemoryBudget,
    run_log: RunLog,
) -> JudgedInput:
    """Read each table once, check every row, and number the vertices of all."""
    listed, skip = tables.get("vertices"), options.read.skip_bad_rows
    columns = judged_columns(
        {name: table.header for name, table in tables.items()},
        [table.header for table in clusterings],
        options,
        lambda i: listed is not None and holds_values(listed, i),
        run_log,
    )
    reader = Pairs(tables["edges"], columns.pairs, options.read, options.objective.has_weights)
    link_readers = {
        name: Pairs(tables[name], own, ReadOptions(skip_bad_rows=skip))
        for name, own in columns.links.items()
    }
    labelled = columns.labelled(tables, clusterings)
    id_columns = columns.id_columns(tables, clusterings)
    id_type = IdType.of(id_columns, options.read.id_type, columns.pairs.has_datasets)

    read = [read_labels(*each, run_log, integer_ids=id_type.reads_integers) for each in labelled]
    vertices = None
    if listed is not None and columns.vertices is not None:
        vertices = read_vertices(listed, columns.vertices, id_type, skip, run_log)
    met = Numbering.of(None if vertices is None else vertices[ID].combine_chunks(), id_type, budget)
    rows = ScoredPairs(budget, "Judging the pairs")
    in_pairs, has_edges = np.zeros(0, np.bool_), False
    if columns.pairs.keys:
        keys = KeyTable(tables["edges"], columns.pairs, options.read)
        buckets, in_pairs = read_buckets(keys, met, run_log)
        require_pairs("Judging", options.read, run_log)
        for first, second in buckets.distinct_pairs():
            rows.append(first, second, np.zeros(len(first)))
    for first, second, rest in () if columns.pairs.keys else met.rows(reader):
        rows.append(first, second, rest[0].to_numpy() if rest else np.zeros(len(first)))
        in_pairs = np.pad(in_pairs, (0, len(met.ids) - len(in_pairs)))
        in_pairs[first] = in_pairs[second] = True
        has_edges |= bool(np.not_equal(*reader.similar(first, second, rest, len(met.ids))).any())
    reader.report(has_edges, run_log)
    links = {name: met.links(each, run_log) for name, each in link_readers.items()}
    run_log.link_rows = {name: len(ends[0]) for name, ends in links.items()}

    numbers = [met.add(table.name, own[ID]) for (table, _), own in zip(labelled, read, strict=True)]
    id_type, ids = id_type.resolve(met.ids)
    id_type.warn_of_odd_ids(ids.take(numbers[0]), run_log)
    labels = []
    for own, table in zip(numbers, read, strict=True):
        names, clusters = factorize([table[CLUSTER_ID]])
        labels.append(Labels(np.full(len(ids), -1, np.int32), names))
        labels[-1].of[own] = clusters
    in_pairs = np.pad(in_pairs, (0, len(ids) - len(in_pairs)))
    return JudgedInput(
        ids, rows, reader, in_pairs, links, labels, vertices, columns.fields, id_type
    )
