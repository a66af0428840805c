"""Reads the caller's tables on Spark, once, into a checked graph."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    EARLIER,
    ID,
    LATER,
    VALUE,
)
from corrclust_spark.core.objective.rules import warn_of_new_records
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.columns import (
    PairColumns,
)
from corrclust_spark.spark.graph import Graph, ends, loops, union_of
from corrclust_spark.spark.mpc.stages import draw_permutation
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.buckets import read_buckets
from corrclust_spark.spark.read.checks import (
    check_ids_are_listed,
    check_keys_are_listed,
)
from corrclust_spark.spark.read.id_type import IdType, dataset_of
from corrclust_spark.spark.read.inputs import ParsedInput, parse_input
from corrclust_spark.spark.read.keys import KeyTable
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.read.vertices import (
    Records,
    distinct_vertices,
    key_of_listed,
    records_in,
)
from corrclust_spark.spark.runtime.scratch import Scratch, aggregate
from corrclust_spark.spark.weights import with_weights


@dataclass(frozen=True)
class CheckedInput:
    """The graph, and what is needed to read further tables about the same records.

    For the rules, `links` has the keys [earlier, later] of each table of them, and `values` has
    [id, value] with a key for each vertex.
    """

    graph: Graph
    id_type: IdType
    columns: PairColumns
    links: Mapping[str, DataFrame]
    values: DataFrame | None


def read_graph(
    tables: Mapping[str, Table],
    read_options: ReadOptions,
    seed: int,
    scratch: Scratch,
    run_log: RunLog,
    refinement: RefineOptions | None = None,
) -> CheckedInput:
    """Read the pairs, any vertices and any links once, check every row, and store the graph."""
    parsed = parse_input(tables, read_options, refinement, scratch, run_log)
    reader, id_type = parsed.readers["edges"], parsed.id_type
    keys, records = VertexKeys.of(seed, id_type.integer, run_log.given_ranks), None
    if parsed.vertices is not None:
        skip = read_options.skip_bad_rows
        records = distinct_vertices(
            parsed.vertices, parsed.vertices_name, keys, skip, scratch, run_log
        )
        keys = replace(keys, form="both") if records.shares_hashes else keys
    listed = None if records is None else records.rows
    good, tally = _store_pairs(parsed, records, keys, scratch, run_log)

    if keys.form == "rank" and records is None:
        records = records_in(good.values(), keys, scratch)
        if records.shares_hashes:
            keys = replace(keys, form="both")
            good = {
                name: scratch.store(draw_permutation(each.drop(EARLIER, LATER), keys), large=True)
                for name, each in good.items()
            }
            unchecked = good["edges"].withColumn(BAD_ROW, F.lit(None).cast("string"))
            tally = aggregate(unchecked, reader.tally(_joins_two()))
    names = records.names(keys, scratch) if records and keys.form == "rank" else None

    rows_of_pairs = good.pop("edges")
    if isinstance(reader, KeyTable):
        graph = read_buckets(rows_of_pairs, tally, reader, keys, scratch, run_log)
        rows_of_pairs = loops(rows_of_pairs, F.col(LATER))
    else:
        graph = Graph(
            rows_of_pairs.where(reader.is_similar).select(EARLIER, LATER), tally.edges, keys
        )
    if refinement and refinement.has_weights:
        graph = with_weights(graph, rows_of_pairs, reader, tally, refinement, scratch, run_log)
    links = {name: each.select(EARLIER, LATER) for name, each in good.items()}
    if listed is not None:
        others = [loops(listed, key_of_listed(listed, keys))]
    else:
        others = [loops(each, ends()) for each in links.values()]
        if reader.threshold is not None and reader.columns.score is not None:
            others.append(loops(rows_of_pairs.where(~reader.is_similar), ends()))
        for name in links:
            warn_of_new_records(tables[name].name, _count_new(links[name], rows_of_pairs), run_log)
    graph = replace(graph, pairs=union_of([graph.pairs, *others]), names=names)

    ids = graph.pairs.select(ends().alias(ID)).distinct() if records is None else records.rows
    values = None
    if not id_type.integer:
        id_type.warn_of_odd_ids(ids, run_log)
    if refinement and refinement.one_per is not None:
        value = F.col(VALUE) if VALUE in ids.columns else dataset_of(F.col(ID))
        values = ids.select(key_of_listed(ids, keys).alias(ID), value.alias(VALUE))
    return CheckedInput(graph, id_type, reader.columns, links, values)


def _joins_two() -> Column:
    """Test whether an oriented row is no loop."""
    return F.col(EARLIER) != F.col(LATER)


def _store_pairs(
    parsed: ParsedInput,
    records: Records | None,
    keys: VertexKeys,
    scratch: Scratch,
    run_log: RunLog,
) -> tuple[dict[str, DataFrame], Row]:
    """Store each table in the order π. Returns their good rows, and the tally of the edges."""
    good, tallies = {}, {}
    for name, reader in parsed.readers.items():
        rows = parsed.rows[name]
        if records is not None and keys.form == "rank":
            rows = check_keys_are_listed(rows, records.rows, records.count, keys, scratch)
        elif records is not None:
            lookup = scratch.shuffles.hint_join(records.rows.drop(VALUE), records.count, keys.wide)
            rows = check_ids_are_listed(rows, lookup, bad_rows.UNLISTED)
        stored, tally = reader.store(draw_permutation(rows, keys), _joins_two(), scratch)
        good[name], tallies[name] = reader.checked(stored, tally, run_log), tally
        if name == "edges":
            scratch.set_graph_size(
                max(tally.total, tally.edges) + (records.count if records else 0)
            )
        else:
            run_log.link_rows[name] = tally.good
    scratch.drop(*parsed.temporaries)
    return good, tallies["edges"]


def _count_new(links: DataFrame, pairs: DataFrame) -> int:
    """Count the vertices of some links that are in none of the pairs."""
    named, known = (each.select(ends().alias(ID)) for each in (links, pairs))
    return named.distinct().count() - known.join(named, ID, how="left_semi").distinct().count()
