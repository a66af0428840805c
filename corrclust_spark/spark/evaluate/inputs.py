"""Reads the pairs, the rules and the tables of labels that are to be judged, once each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from corrclust_spark.core.names import DST, EARLIER, FIELDS, ID, LATER, SRC, VALUE
from corrclust_spark.core.options.judging import EvaluateOptions
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.rows.buckets import require_pairs
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.run_columns import judged_columns
from corrclust_spark.judge.scoring import lacking_error
from corrclust_spark.spark.buckets import with_pairs
from corrclust_spark.spark.mpc.stages import draw_permutation
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.buckets import read_buckets
from corrclust_spark.spark.read.cells import holds_values
from corrclust_spark.spark.read.checks import check_ids_are_listed
from corrclust_spark.spark.read.id_type import IdType
from corrclust_spark.spark.read.keys import KeyTable
from corrclust_spark.spark.read.labels import read_labels
from corrclust_spark.spark.read.pairs import Pairs
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.read.vertices import distinct_vertices, vertex_rows
from corrclust_spark.spark.runtime.scratch import Scratch


@dataclass(frozen=True)
class JudgedInput:
    """The checked inputs, all computed from stored tables. They hold ids, not keys.

    - `rows` and `links`: the good rows [earlier, later], smaller id first, and any [score]. They
      may repeat, and a loop only names a vertex. `reader` read the `rows`, and `tally` counts them.
    - `labels`: [id, cluster_id] with no id twice, for each clustering and then any truth.
    - `vertices`: [id], each once, and any [value]. `fields` has [id, fields] of these `names`.
    """

    rows: DataFrame
    reader: Pairs
    tally: Row
    links: Mapping[str, DataFrame]
    labels: Sequence[DataFrame]
    vertices: DataFrame | None
    fields: DataFrame | None
    names: tuple[str, ...]
    id_type: IdType


def check_ids_have_labels(
    ids: DataFrame, labels: DataFrame, source: str, table: str, remedy: str
) -> None:
    """Refuse a table of `labels` that lacks a row for one of the [id] from `source`."""
    absent = ids.select(ID).join(labels, ID, how="left_anti").distinct()
    if examples := [row[0] for row in absent.orderBy(ID).take(bad_rows.EXAMPLES)]:
        raise lacking_error(table, source, absent.count(), examples, remedy)


def _in_order(rows: DataFrame) -> DataFrame:
    ends = F.least(SRC, DST).alias(EARLIER), F.greatest(SRC, DST).alias(LATER)
    return rows.select(*ends, *(name for name in rows.columns if name not in (SRC, DST)))


def _listed_pairs(
    rows: DataFrame,
    tally: Row,
    reader: KeyTable,
    id_type: IdType,
    scratch: Scratch,
    run_log: RunLog,
) -> tuple[DataFrame, Row]:
    """Turn the good rows of a table of keys into pairs [src, dst] and loops, and tally those."""
    keys = VertexKeys("id" if id_type.integer else "both", 0, id_type.integer)
    graph = read_buckets(draw_permutation(rows, keys), tally, reader, keys, scratch, run_log)
    require_pairs("Judging", reader.options, run_log)
    graph = with_pairs(graph, scratch, run_log)
    return graph.with_ids(graph.pairs, EARLIER, LATER).toDF(SRC, DST), Row(edges=graph.edge_rows)


def read_inputs(
    tables: Mapping[str, Table],
    clusterings: Sequence[Table],
    options: EvaluateOptions,
    scratch: Scratch,
    run_log: RunLog,
) -> JudgedInput:
    """Read each table once, check every row, and store them with ids of one type."""
    listed, skip = tables.get("vertices"), options.read.skip_bad_rows
    columns = judged_columns(
        {name: table.header for name, table in tables.items()},
        [table.header for table in clusterings],
        options,
        lambda i: listed is not None and holds_values(listed, i),
        run_log,
    )
    kind = KeyTable if columns.pairs.keys else Pairs
    readers = {
        "edges": kind(tables["edges"], columns.pairs, options.read, options.objective.has_weights)
    }
    for name, own in columns.links.items():
        readers[name] = Pairs(tables[name], own, ReadOptions(skip_bad_rows=skip))
    labelled = columns.labelled(tables, clusterings)
    id_columns = columns.id_columns(tables, clusterings)
    id_type = IdType.of(id_columns, options.read.id_type, columns.pairs.has_datasets)

    integer, joins_two = id_type.reads_integers, F.col(SRC) != F.col(DST)
    labels = [read_labels(*each, scratch, run_log, integer_ids=integer) for each in labelled]
    stored, tallies = {}, {}
    for name, reader in readers.items():
        stored[name], tallies[name] = reader.store(reader.rows(integer), joins_two, scratch)
        reader.warn_of_two_tables(stored[name], run_log)
    if listed is not None and columns.vertices is not None:
        stored["vertices"] = scratch.store(vertex_rows(listed, columns.vertices, integer))
    id_type, resolved = id_type.resolve([*stored.values(), *labels])
    rows, labels = dict(zip(stored, resolved, strict=False)), resolved[len(stored) :]

    vertices = fields = None
    if listed is not None:
        every, keys = rows.pop("vertices"), VertexKeys.of(0, id_type.integer, given_ranks=False)
        records = distinct_vertices(every.drop(FIELDS), listed.name, keys, skip, scratch, run_log)
        vertices = records.rows
        if FIELDS in every.columns:
            good = every.where(F.col(BAD_ROW).isNull())
            fields = good.groupBy(ID).agg(F.min(FIELDS).alias(FIELDS))
        lookup = scratch.shuffles.hint_join(vertices.drop(VALUE), records.count, not keys.integer)
        for name, reader in readers.items():
            marked = check_ids_are_listed(rows[name], lookup, bad_rows.UNLISTED)
            if marked.where(F.col(BAD_ROW).isNotNull()).count():
                rows[name], tallies[name] = reader.store(marked, joins_two, scratch)
    for name, reader in readers.items():
        rows[name] = reader.checked(rows[name], tallies[name], run_log)
    run_log.link_rows = {name: tallies[name].good for name in columns.links}
    id_type.warn_of_odd_ids(labels[0], run_log)
    pairs, reader, tally = rows.pop("edges"), readers["edges"], tallies["edges"]
    scratch.set_graph_size(max(tally.total, tally.edges))
    if isinstance(reader, KeyTable):
        pairs, tally = _listed_pairs(pairs, tally, reader, id_type, scratch, run_log)
    pairs, rows = _in_order(pairs), {name: _in_order(own) for name, own in rows.items()}
    return JudgedInput(
        pairs, reader, tally, rows, labels, vertices, fields, columns.fields, id_type
    )
