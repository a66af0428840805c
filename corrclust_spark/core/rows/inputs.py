"""The tables of a run and how each is to be read: what an engine's `load()` is given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Generic

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import DATASET
from corrclust_spark.core.objective.lp_rounding import distance_columns
from corrclust_spark.core.objective.rules import one_per_column
from corrclust_spark.core.objective.threshold import Threshold
from corrclust_spark.core.options.clustering import LoadOptions
from corrclust_spark.core.options.tables import ANSWERS, LINK_TABLES, REDIRECTS, UPDATE, clustering
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.rows.answers import answer_role
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.core.rows.key_lists import key_signs, with_plain_lists, with_single_ids
from corrclust_spark.core.rows.role import Role
from corrclust_spark.core.rows.role_check import checked
from corrclust_spark.core.rows.roles import (
    distance_role,
    label_role,
    pair_role,
    redirect_role,
    vertex_role,
)
from corrclust_spark.core.rows.table import AnswerList, AnyTable
from corrclust_spark.core.schema.columns import (
    PairColumns,
    Record,
    VertexColumns,
    other_pair_columns,
    record_columns,
    vertex_columns,
)
from corrclust_spark.core.schema.header import Header
from corrclust_spark.core.schema.key_columns import input_columns, same_keys
from corrclust_spark.core.schema.label_columns import (
    LabelColumns,
    evaluated_columns,
    previous_columns,
)
from corrclust_spark.core.schema.score_column import find_score, score_for_model
from corrclust_spark.core.schema.served import positions_in


@dataclass(frozen=True)
class RunColumns:
    """`pairs` has those of "edges" and of each table of links, by the table's name.

    `labels` has those of each `clustering` that is judged, and then those of any "truth".
    """

    pairs: Mapping[str, PairColumns]
    vertices: VertexColumns | None
    labels: Mapping[str, LabelColumns]
    previous: LabelColumns | None


def _pair_columns(header: Header, options: LoadOptions, records: Header | None) -> PairColumns:
    """Find the ends of the pairs, and their score if there is a threshold; or record and keys."""
    read, model = options.read, options.objective.model
    ends = input_columns(header, read, records)
    if model and read.key_cols and not same_keys([k.split(",") for k in model.keys], read.key_cols):
        warn(
            f"The model was fitted with {model.key_flags}. Unless those columns were only renamed, "
            "the clusters are wrong: run tune again, with the same answers."
        )
    if header.hints.blank or ends.keys:
        return ends
    if model and read.score_col:
        return replace(ends, score=score_for_model(header, model, read.score_col))
    return replace(ends, score=find_score(header, read, positions_in(ends.served)))


def find_columns(headers: Mapping[str, Header], options: LoadOptions) -> RunColumns:
    """Find them, given the header of each table by its name."""
    vertices, read = headers.get("vertices"), options.read
    records = vertices or headers.get(clustering(0)) or headers.get("truth")
    pairs = _pair_columns(headers["edges"], options, records)
    previous = listed = None
    if "previous" in headers:
        previous = previous_columns(pairs, headers["previous"], vertices, options)
    value = one_per_column(options.objective, pairs, vertices)
    labels = evaluated_columns(pairs, headers, options)
    links = {
        name: other_pair_columns(headers[name], read, pairs)
        for name in LINK_TABLES
        if name in headers
    }
    warn(*(doubt for own in (pairs, *links.values()) for doubt in own.doubts))
    if vertices is not None:
        # --id-col may be meant for the keys or the labels alone.
        own = read.for_records(vertices) if pairs.keys or labels else read
        listed = vertex_columns(vertices, own, pairs, value)
    elif read.rank is not None:
        raise InputError("Ranks are a column of the vertex table. Give --vertices (vertices=).")
    return RunColumns({"edges": pairs} | links, listed, labels, previous)


@dataclass(frozen=True)
class Inputs(Generic[AnyTable]):
    """It is made from the tables' headers and types, with no row read.

    `pairs` has the roles of "edges" and of each table of links. `labels` has those of each
    `clustering` that is judged, and then that of any "truth". The `answers` have no say in the
    type of the ids. An input that `is_scanned` goes without the checks that need all its rows.
    """

    tables: Mapping[str, AnyTable]
    options: LoadOptions
    columns: RunColumns
    id_type: IdType
    pairs: Mapping[str, Role[AnyTable]]
    vertices: Role[AnyTable] | None
    labels: Mapping[str, Role[AnyTable]]
    answers: Role[AnyTable] | None
    is_scanned: bool = False

    @classmethod
    def of(cls, tables: Mapping[str, AnyTable], options: LoadOptions) -> Inputs[AnyTable]:
        """Find the columns and the type of the ids, and refuse tables that do not fit."""
        warn(*(text for table in tables.values() for text in table.warnings))
        columns = find_columns({name: table.header for name, table in tables.items()}, options)
        ends, own, read = columns.pairs["edges"], columns.vertices, options.read
        edges, has_datasets = with_plain_lists(tables["edges"], ends, read), ends.has_datasets
        tables = {**tables, "edges": edges}
        if own and ends.keys:
            tables["vertices"] = with_single_ids(tables["vertices"], own.record.id)
        if own and options.fields:
            listed = tables["vertices"]
            own = own.with_fields(listed.header, listed.holds_values, options.fields)
        if own is None and edges.declared and not has_datasets:
            declared = replace(edges.declared_vertices(edges.declared), is_given=False)
            tables = {**tables, "vertices": declared}
            own = VertexColumns(Record(0), None, None)

        records = [(name, end) for name, at in columns.pairs.items() for end in (at.src, at.dst)]
        records += [(name, at.record) for name, at in columns.labels.items()]
        records += [("vertices", own.record)] if own else []
        ids = [(tables[name], record.id) for name, record in records]
        id_type = IdType.of(ids, read.id_type, has_datasets)
        integer, skip, weighs = (
            id_type.reads_integers,
            read.skip_bad_rows,
            options.objective.has_weights,
        )
        roles = {
            name: pair_role(tables[name], at, integer, skip, weighs)
            for name, at in columns.pairs.items()
        }
        for name in filter(roles.__contains__, LINK_TABLES):
            roles[name] = replace(roles[name], skip=read.skips_links, skip_option="skip_bad_rules")
        roles["edges"] = replace(
            roles["edges"], signs=key_signs(edges, ends, read), keeps_erased=UPDATE in tables
        )
        roles |= {
            name: label_role(tables[name], at, integer) for name, at in columns.labels.items()
        }
        roles |= {"vertices": vertex_role(tables["vertices"], own, integer, read)} if own else {}
        roles = {name: checked(role, name, options) for name, role in roles.items()}
        pairs, labels = (
            {name: roles[name] for name in at} for at in (columns.pairs, columns.labels)
        )
        vertices, answers = roles.get("vertices"), None
        if ANSWERS in tables and not isinstance(tables[ANSWERS], AnswerList):
            answers = answer_role(tables[ANSWERS], read, ends)
        return cls(tables, options, columns, id_type, pairs, vertices, labels, answers)

    def scanned(self) -> Inputs[AnyTable]:
        """Look for no signs in the large tables, as an update does."""
        pairs = {**self.pairs, "edges": replace(self.pairs["edges"], signs=())}
        vertices = self.vertices and replace(self.vertices, signs=())
        return replace(self, pairs=pairs, vertices=vertices, is_scanned=True)

    def ids_in(self, name: str) -> Role[AnyTable]:
        """Give the role that reads just the records of "update" or "previous", as text."""
        table, read = self.tables[name], self.options.read
        if name == "previous" and self.columns.previous:
            record = self.columns.previous.record
        elif table.hints.blank:
            record = Record(0, None, DATASET if self.ends.has_datasets else None)
        else:
            record = record_columns(table.header, read.for_records(table.header).id_col, self.ends)
        table = replace(table, is_given=name == UPDATE)
        return vertex_role(table, VertexColumns(record, None, None), False, read)

    @property
    def ends(self) -> PairColumns:
        """The columns of the table "edges"."""
        return self.columns.pairs["edges"]

    @property
    def links(self) -> list[str]:
        """The names of the tables of links."""
        return [name for name in self.pairs if name != "edges"]

    @property
    def clusterings(self) -> list[str]:
        """The names of the tables that are judged."""
        return [name for name in self.labels if name != "truth"]

    @property
    def score_col(self) -> str | None:
        """The name of the column of scores or weights, if one is read."""
        return None if self.ends.score is None else self.tables["edges"].names[self.ends.score]

    @property
    def has_floats(self) -> bool:
        """Whether the scores have 32 bits."""
        score = self.ends.score
        return score is not None and self.tables["edges"].type_of(score).is_single

    @property
    def has_distances(self) -> bool:
        """Whether the scores are distances."""
        model = self.options.objective.model
        return model.reads == "distances" if model else self.options.read.max_distance is not None

    @property
    def threshold(self) -> Threshold | None:
        """The threshold, as it applies to the type of the scores."""
        threshold = self.options.read.similar
        return threshold.for_floats() if threshold and self.has_floats else threshold

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the columns of the vertex table that a report shows."""
        role = self.vertices
        return () if role is None else tuple(role.table.names[i] for i in role.fields)

    def previous(self, id_type: IdType) -> Role[AnyTable] | None:
        """Give the role of any earlier output. Its ids meet ours as text, or both as integers."""
        if self.columns.previous is None:
            return None
        table, columns = self.tables["previous"], self.columns.previous
        integer = id_type.integer and table.type_of(columns.record.id).holds_integers
        cluster_type = None if self.options.nightly.opaque_ids else id_type.cluster_type
        role = checked(label_role(table, columns, integer, cluster_type), "previous", self.options)
        return replace(role, signs=()) if self.is_scanned else role

    def has_integer_clusters(self, id_type: IdType, is_opaque: bool) -> bool:
        """Tell whether text cluster ids of the earlier output that all spell integers are such."""
        assert self.columns.previous is not None
        is_untyped = self.tables["previous"].is_untyped(self.columns.previous.cluster)
        return is_opaque or (is_untyped and id_type.integer)

    @property
    def redirects(self) -> Role[AnyTable] | None:
        """The role of the redirects that came with any earlier output."""
        return redirect_role(self.tables[REDIRECTS]) if REDIRECTS in self.tables else None

    def distances(self, id_type: IdType) -> Role[AnyTable]:
        """Give the role of the table "lp_solution"."""
        table, read = self.tables["lp_solution"], self.options.read
        columns = distance_columns(table.header, read, self.ends)
        warn(*columns.doubts)
        role = distance_role(table, columns, id_type.reads_integers, read.skip_bad_rows)
        return checked(role, "lp_solution", self.options)
