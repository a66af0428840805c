"""Reads the caller's tables on Spark, once each, into the value that every command starts from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import DST, EARLIER, ID, KEY, LATER, RANK, SRC
from corrclust_spark.core.objective.answer_links import Ties
from corrclust_spark.core.objective.contradictions import Contradictions
from corrclust_spark.core.objective.rules import warn_of_new_records
from corrclust_spark.core.objective.threshold import Band, ScoreRange
from corrclust_spark.core.options.tables import MUST_LINK
from corrclust_spark.core.ranks import Id
from corrclust_spark.core.results.figures import ReadFigures
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.pipeline.engine import LoadedInput
from corrclust_spark.spark.buckets import counted_pairs, with_pairs
from corrclust_spark.spark.graph import Graph, ends, ends_in, id_table, loops, union_of
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.buckets import read_buckets
from corrclust_spark.spark.read.pairs import PairStore, StoredPairs, bands_of, score_range
from corrclust_spark.spark.read.previous import Previous, read_previous
from corrclust_spark.spark.read.table import SparkTable
from corrclust_spark.spark.read.vertices import (
    bound_values,
    check_for_lookalikes,
    check_for_slips,
    key_in,
    read_labels,
    read_vertices,
    resolve_ids,
)
from corrclust_spark.spark.rules import contradictions_in, ties_among
from corrclust_spark.spark.runtime.scratch import Scratch


@dataclass(frozen=True)
class Loaded(LoadedInput):
    """All is computed from tables that are stored in `scratch`.

    - `pairs` and `links`: the keys [earlier, later], and in `pairs` any [score]. They may repeat,
      and a loop only names a vertex.
    - `graph`: the keys, any buckets, and loops for the vertices that no pair needs to name. It has
      no edges until the pairs are weighed.
    - `values`: [id, value], with a key for each vertex that --one-per binds.
    - `records` holds ids, by the name of their table: [id] and any [fields] of the "vertices",
      perhaps repeated, and [id, cluster_id] of each table of labels.
    - `named`: [id] of the listed vertices, with any given [rank]; or else the ids that "edges"
      names, perhaps repeated.
    - `must_link_rows`: those that were read, with their [place] if bad rules are skipped.
    """

    scratch: Scratch
    pairs: DataFrame
    graph: Graph
    links: Mapping[str, DataFrame]
    values: DataFrame | None
    records: Mapping[str, DataFrame]
    named: DataFrame
    must_link_rows: DataFrame | None
    previous: Previous | None

    def lacking(self, table: str, source: str) -> tuple[int, Sequence[object]]:
        ids = {"edges": self.pairs.select(ends().alias(ID)), **self.records}
        absent = ids[source].select(ID).join(ids[table], ID, how="left_anti").distinct()
        examples = [row[0] for row in absent.orderBy(ID).take(bad_rows.EXAMPLES)]
        return absent.count() if examples else 0, examples

    def bands(self) -> Iterable[Band]:
        return bands_of(self.pairs)

    def wanted(self, ids: Sequence[Id]) -> DataFrame:
        """Make a table [id] to broadcast."""
        return id_table(self.scratch.spark, self.id_type.integer, id=ids).hint("broadcast")

    def _keyed(self, rows: DataFrame, column: str) -> DataFrame:
        """Turn a column of known ids into keys."""
        if RANK not in self.named.columns:
            return rows.withColumn(column, self.graph.keys.key_of(F.col(column)))
        ranked = rows.join(self.named.select(F.col(ID).alias(column), RANK), column, how="inner")
        key = self.graph.keys.key_of(F.col(column), F.col(RANK))
        return ranked.withColumn(column, key).select(*rows.columns)

    def known(self, ids: Sequence[Id]) -> Iterable[Id]:
        found = self.named.select(ID).join(self.wanted(ids), ID, how="left_semi")
        return [row[ID] for row in found.distinct().collect()]

    def ties(self, ids: Sequence[Id]) -> Ties:
        records = id_table(self.scratch.spark, self.id_type.integer, id=ids, key=ids)
        return ties_among(self._keyed(records, KEY), self)

    def contradictions(self) -> Contradictions:
        return contradictions_in(self)

    def _as_links(self, pairs: Sequence[tuple[Id, Id]]) -> DataFrame:
        src, dst = zip(*pairs, strict=True)
        rows = id_table(self.scratch.spark, self.id_type.integer, src=src, dst=dst)
        ordered = self.graph.keys.in_order(F.col(SRC), F.col(DST))
        links = self._keyed(self._keyed(rows, SRC), DST).select(*ordered).toDF(EARLIER, LATER)
        return self.scratch.store(links)

    def without_links(self, name: str, pairs: Sequence[tuple[Id, Id]]) -> Loaded:
        kept = self.links[name].join(self._as_links(pairs), [EARLIER, LATER], how="left_anti")
        return replace(self, links={**self.links, name: self.scratch.store_with_stats(kept)[0]})

    def with_links(self, name: str, pairs: Sequence[tuple[Id, Id]]) -> Loaded:
        links = self._as_links(pairs)
        links = self.links[name].union(links) if name in self.links else links
        return replace(self, links={**self.links, name: links})


def _named(stored: StoredPairs, inputs: Inputs[SparkTable]) -> DataFrame:
    """Give the table `Loaded.named`. The stored pairs keep their ids only beside keys of ranks."""
    if inputs.vertices and stored.vertices:
        return stored.vertices.rows
    rows = stored.good["edges"].rows
    own = ends_in(rows) or [end for end in (EARLIER, LATER) if end in rows.columns]
    named = rows.select(ends(*own) if len(own) > 1 else own[0]).toDF(ID)
    return named.select(F.col(ID)[ID].alias(ID)) if stored.keys.form == "both" else named


def _further_vertices(stored: StoredPairs, inputs: Inputs[SparkTable]) -> list[DataFrame]:
    """Make loops for the listed vertices; or else for those of links, which may be misspelt."""
    if inputs.vertices and stored.vertices:
        return [loops(stored.vertices.rows, key_in(stored.vertices.rows, stored.keys))]
    rows = stored.good["edges"].rows
    known = rows.select(F.col(LATER) if inputs.ends.keys else ends()).toDF(ID)
    for name, links in () if inputs.labels else stored.links.items():
        named = links.select(ends().alias(ID))
        new = named.distinct().count() - known.join(named, ID, how="left_semi").distinct().count()
        warn_of_new_records(inputs.tables[name].name, new)
    return [loops(links, ends()) for links in stored.links.values()]


def load(inputs: Inputs[SparkTable], seed: int | None, scratch: Scratch) -> Loaded:
    """Do as `Engine.load` says."""
    options, store, counts = inputs.options, PairStore(inputs, scratch), {}
    parsed, tables = store.parse(), {}
    for name, own in inputs.labels.items():
        tables[name], counts[name] = read_labels(own, scratch)
    if inputs.vertices is not None:
        tables["vertices"], counts["vertices"] = read_vertices(inputs.vertices, scratch)
    id_type, typed = resolve_ids(inputs.id_type, parsed | tables)
    keys = VertexKeys.of(seed, id_type.integer, options.read.rank is not None)
    stored, records = store.store(typed, keys), {name: typed[name] for name in tables}
    scratch.drop(*parsed.values())
    counts |= {name: own.counted for name, own in stored.good.items()}

    edges, keys, vertices, buckets = stored.good["edges"], stored.keys, stored.vertices, None
    if store.kinds:
        graph, buckets = read_buckets(edges, store.kinds, inputs, keys, scratch)
        if options.objective.model is not None:
            buckets.require_pairs("The model")
            graph = Graph(*counted_pairs(graph, scratch), keys)
        elif seed is None:
            buckets.require_pairs("Judging")
            graph = with_pairs(graph, scratch)
        pairs, scores = graph.pairs, ScoreRange(graph.edge_rows, passing=graph.edge_rows)
    else:
        pairs, scores = edges.rows.drop(SRC, DST), score_range(edges.found)
        graph = Graph(pairs, 0, keys)
    further = [pairs.select(EARLIER, LATER).limit(0), *_further_vertices(stored, inputs)]
    names = vertices.names(keys, scratch) if vertices and keys.form == "rank" else None
    graph = replace(graph, pairs=union_of(further), names=names)

    ids = [*(records[name] for name in inputs.labels), *([vertices.rows] if vertices else [])]
    if ids and id_type.may_hide_slips:
        check_for_slips(id_type, ids[0])
    values = None
    if vertices and options.objective.one_per is not None:
        values = bound_values(vertices.rows, keys, id_type, options.objective)
    previous = read_previous(inputs, id_type, scratch, counts)
    if previous and options.nightly.may_name_old_records:
        ids.append(previous.labels)
    if ids and not id_type.integer:
        check_for_lookalikes(ids)
    figures = ReadFigures(
        counts, scores, buckets, vertices.count if vertices and inputs.vertices else 0
    )
    links, named = stored.links, _named(stored, inputs)
    must = stored.good[MUST_LINK].rows if MUST_LINK in links else None
    return Loaded(
        inputs,
        figures,
        id_type,
        scratch,
        pairs,
        graph,
        links,
        values,
        records,
        named,
        must,
        previous,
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

    if loaded.graph.stars is not None:
        listed, graph = with_pairs(loaded.graph, loaded.scratch), replace(loaded.graph, stars=None)
        scores = ScoreRange(listed.edge_rows, passing=listed.edge_rows)
        figures = replace(loaded.figures, scores=scores)
        loaded = replace(loaded, pairs=listed.pairs, graph=graph, figures=figures)
    links = {name: touching(rows) for name, rows in loaded.links.items()}
    return replace(loaded, pairs=touching(loaded.pairs), links=links)
