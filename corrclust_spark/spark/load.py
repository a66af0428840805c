"""Reads the caller's tables on Spark, once each, into the value that every command starts from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import DST, EARLIER, FIELDS, ID, LATER, SCORE, SRC, VALUE
from corrclust_spark.core.objective.rules import warn_of_new_records
from corrclust_spark.core.objective.threshold import ScoreRange
from corrclust_spark.core.results.figures import ReadFigures
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.pipeline.engine import LoadedInput
from corrclust_spark.spark.buckets import with_pairs
from corrclust_spark.spark.graph import Graph, ends, loops, union_of
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.buckets import read_buckets
from corrclust_spark.spark.read.checks import GoodRows
from corrclust_spark.spark.read.ids import check_for_slips, resolve_ids
from corrclust_spark.spark.read.keys import KeyFormat
from corrclust_spark.spark.read.pairs import PairStore, score_range, warn_of_two_tables
from corrclust_spark.spark.read.table import SparkTable, parse_rows
from corrclust_spark.spark.read.vertices import (
    Records,
    bound_values,
    distinct_vertices,
    read_labels,
    read_vertices,
    records_in,
)
from corrclust_spark.spark.runtime.scratch import Scratch


@dataclass(frozen=True)
class Loaded(LoadedInput):
    """All is computed from tables that are stored in `scratch`.

    - `pairs` and `links`: the keys [earlier, later], and in `pairs` any [score]. They may repeat,
      and a loop only names a vertex.
    - `graph`: the keys, any buckets, and loops for the vertices that no pair needs to name. It has
      no edges until the pairs are weighed.
    - `values`: [id, value], with a key for each vertex that --one-per binds.
    - `vertices` [id], `fields` [id, fields], and `labels` and `previous` [id, cluster_id] hold ids.
    """

    scratch: Scratch
    pairs: DataFrame
    graph: Graph
    links: Mapping[str, DataFrame]
    values: DataFrame | None
    vertices: DataFrame | None
    fields: DataFrame | None
    labels: Sequence[DataFrame]
    previous: DataFrame | None

    def lacking(self, table: int | str, source: int | str) -> tuple[int, Sequence[object]]:
        ids: dict[int | str, Any] = dict(enumerate(self.labels))
        ids |= {"edges": self.pairs.select(ends().alias(ID)), "vertices": self.vertices}
        absent = ids[source].select(ID).join(ids[table], ID, how="left_anti").distinct()
        examples = [row[0] for row in absent.orderBy(ID).take(bad_rows.EXAMPLES)]
        return absent.count() if examples else 0, examples


def _parse(
    inputs: Inputs[SparkTable], kinds: Sequence[KeyFormat], scratch: Scratch
) -> dict[str, DataFrame]:
    """Parse each table of pairs. Its rows are stored only where they need a look first."""
    parsed = {}
    for name, role in inputs.pairs.items():
        rows = parse_rows(role.with_columns([kind.parse for kind in kinds if name == "edges"]))
        two_tables = inputs.columns.pairs[name].two_tables
        if inputs.id_type.own is None or two_tables is not None:
            rows = scratch.store(rows)
        if two_tables is not None:
            warn_of_two_tables(rows, two_tables)
        parsed[name] = rows
    return parsed


def _count_new(links: DataFrame, pairs: DataFrame) -> int:
    """Count the vertices of some links that are in none of the pairs."""
    named, known = (each.select(ends().alias(ID)) for each in (links, pairs))
    return named.distinct().count() - known.join(named, ID, how="left_semi").distinct().count()


def _store_pairs(
    store: PairStore, tables: Mapping[Any, DataFrame], keys: VertexKeys, listed: Records | None
) -> tuple[dict[str, GoodRows], VertexKeys, Records | None]:
    """Store each table of pairs. Also returns keys that cannot tie, and the records if needed."""
    inputs, scratch, records = store.inputs, store.scratch, listed
    if listed is not None and listed.shares_hashes and keys.form == "rank":
        keys = replace(keys, form="both")
    good = {"edges": store.store("edges", tables["edges"], keys, listed)}
    size = good["edges"].found.asDict()
    scratch.set_graph_size(
        max(size["total"], size.get("keys", 0)) + (listed.count if listed else 0)
    )
    good |= {name: store.store(name, tables[name], keys, listed) for name in inputs.links}
    if listed is None and (keys.form == "rank" or inputs.options.objective.one_per is not None):
        names = (SRC, DST) if keys.form == "rank" else (EARLIER, LATER)
        ids = [
            own.rows.select(*(n for n in names if n in own.rows.columns)) for own in good.values()
        ]
        labelled = [tables[at].select(ID) for at in range(len(inputs.labels))]
        records = records_in([*ids, *labelled], keys, scratch)
        if records.shares_hashes and keys.form == "rank":
            keys = replace(keys, form="both")
            good = {name: store.store_by_ids_too(name, own, keys) for name, own in good.items()}
    return good, keys, records


def load(inputs: Inputs[SparkTable], seed: int | None, scratch: Scratch) -> Loaded:
    """Do as `Engine.load` says."""
    options, edges, counts = inputs.options, inputs.tables["edges"], {}
    kinds = [KeyFormat.of(edges, *each) for each in enumerate(inputs.ends.keys)]
    tables: dict[Any, DataFrame] = _parse(inputs, kinds, scratch)
    unordered = list(tables.values())
    tables |= {at: read_labels(role, scratch) for at, role in enumerate(inputs.labels)}
    if inputs.vertices is not None:
        tables["vertices"], counts["vertices"] = read_vertices(inputs.vertices, scratch)
    id_type, tables = resolve_ids(inputs.id_type, tables)
    labels = [tables[at] for at in range(len(inputs.labels))]

    keys = VertexKeys.of(seed, id_type.integer, options.read.rank is not None)
    listed = fields = None
    if inputs.vertices is not None:
        listed = distinct_vertices(tables["vertices"], inputs.vertices.table.name, keys, scratch)
    if inputs.fields:
        fields = tables["vertices"].groupBy(ID).agg(F.min(FIELDS).alias(FIELDS))
    good, keys, records = _store_pairs(PairStore(inputs, kinds, scratch), tables, keys, listed)
    scratch.drop(*unordered)
    counts |= {name: own.counted for name, own in good.items()}
    links = {name: good[name].rows.select(EARLIER, LATER) for name in inputs.links}

    rows, scores, buckets = good["edges"].rows, score_range(good["edges"].found), None
    if kinds:
        graph, buckets = read_buckets(good["edges"], kinds, inputs, keys, scratch)
        pairs, in_pairs = graph.pairs, loops(rows, F.col(LATER))
        if seed is None:
            buckets.require_pairs("Judging")
            graph = with_pairs(graph, scratch)
            pairs, scores = graph.pairs, ScoreRange(graph.edge_rows, passing=graph.edge_rows)
    else:
        pairs = in_pairs = rows.select(EARLIER, LATER, *{SCORE}.intersection(rows.columns))
        graph = Graph(pairs.select(EARLIER, LATER).limit(0), 0, keys)
    alone = [loops(each, ends()) for each in links.values()]
    if listed is not None:
        alone = [loops(listed.rows, listed.key(keys))]
    elif not labels:
        for name, each in links.items():
            warn_of_new_records(inputs.tables[name].name, _count_new(each, in_pairs))
    names = records.names(keys, scratch) if records and keys.form == "rank" else None
    graph = replace(graph, pairs=union_of(alone) if alone else graph.pairs.limit(0), names=names)

    values = previous = None
    if id_type.may_hide_slips and (known := labels or (records and [records.rows])):
        check_for_slips(id_type, known[0])
    if options.objective.one_per is not None and records is not None:
        value = F.col(VALUE) if VALUE in records.rows.columns else id_type.dataset(F.col(ID))
        own = records.rows.select(records.key(keys).alias(ID), value.alias(VALUE))
        values = bound_values(own, options.objective)
    if role := inputs.previous(id_type):
        previous = read_labels(role, scratch)
    return Loaded(
        inputs=inputs,
        figures=ReadFigures(counts, scores, buckets),
        id_type=id_type,
        scratch=scratch,
        pairs=pairs,
        graph=graph,
        links=links,
        values=values,
        vertices=None if listed is None else listed.rows,
        fields=fields,
        labels=labels,
        previous=previous,
    )


def restrict(loaded: Loaded, records: DataFrame, both_ends: bool = False) -> Loaded:
    """Keep the listed pairs and the links that have an end, or both, among the keys [id].

    The figures stay those of the whole input, and so bound those of the part.
    """

    def touching(rows: DataFrame) -> DataFrame:
        columns = rows.columns
        for end in (EARLIER, LATER):
            marks = records.toDF(f"{end}_{ID}")
            rows = rows.join(marks, F.col(end) == F.col(f"{end}_{ID}"), how="left")
        one, other = (F.col(f"{end}_{ID}").isNotNull() for end in (EARLIER, LATER))
        return rows.where(one & other if both_ends else one | other).select(*columns)

    links = {name: touching(rows) for name, rows in loaded.links.items()}
    return replace(loaded, pairs=touching(loaded.pairs), links=links)
