"""Finds the record and its cluster in a table of labels: --previous, --clusters or --truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from corrclust_spark.core.names import CLUSTER_ID, DATASET, DETAILS, ID
from corrclust_spark.core.options.clustering import LoadOptions
from corrclust_spark.core.options.tables import clustering
from corrclust_spark.core.schema.columns import PairColumns, Record, record_columns
from corrclust_spark.core.schema.ends import USUAL_CLUSTERS, USUAL_IDS
from corrclust_spark.core.schema.header import Header
from corrclust_spark.core.schema.served import Served, served_by


@dataclass(frozen=True)
class LabelColumns:
    """The positions of the columns that name a record, and of its cluster."""

    record: Record
    cluster: int

    @property
    def served(self) -> Served:
        """The columns in each role."""
        return served_by(dataset=self.record.dataset, id=self.record.id, cluster=self.cluster)


@dataclass(frozen=True)
class _ColumnFlag:
    """A flag that gives one column `name` for several `tables`.

    A table that lacks the name falls back on the usual names. But one of them must have it, or a
    mistyped name would go unnoticed. With no `tables`, another table is known to have it.
    """

    flag: str
    name: str | None
    tables: Sequence[Header]

    @property
    def spelt(self) -> str:
        """The flag and its keyword, for a message."""
        return f"{self.flag} ({self.flag.removeprefix('--').replace('-', '_')}= in Python)"

    def name_in(self, header: Header) -> str | None:
        """Return the name if this table has it, else None. Refuse a name that no table has."""
        if self.name is None or header.find(self.name) is not None:
            return self.name
        if self.tables and all(table.find(self.name) is None for table in self.tables):
            self.tables[0].require(self.name, f"Check the name in {self.spelt}.")
        return None


def _label_columns(
    header: Header, pairs: PairColumns, id_flag: _ColumnFlag, cluster_flag: _ColumnFlag
) -> LabelColumns:
    """Take the columns that were named, else those of a usual name, else the only two."""
    cluster_col, id_col = cluster_flag.name_in(header), id_flag.name_in(header) or None
    ids = header.find_all([id_col] if id_col else [])
    usual = (header.find_all(USUAL_CLUSTERS[:count]) for count in (1, 2, None))
    found = header.find_all([cluster_col] if cluster_col else [])
    found = found or next(filter(None, ([i for i in own if i not in ids] for own in usual)), [])
    if not found and len(header.data_columns()) == 2:
        ids = ids or header.find_all([pairs.id_name]) or header.find_all(USUAL_IDS)
        ids = ids or [0] * (list(header.names) == ["1", "2"])
        found = [i for i in header.data_columns() if i not in ids]
    if len(found) != 1:
        remedy = f"Name it with {cluster_flag.spelt}."
        raise header.error("has no one column that is clearly the cluster", remedy)
    return LabelColumns(record_columns(header, id_col, pairs, cluster=found[0]), found[0])


def previous_columns(
    pairs: PairColumns, previous: Header, vertices: Header | None, options: LoadOptions
) -> LabelColumns:
    """Find the columns of an earlier output."""
    # The flags do not apply to an output of ours. A nightly command may start from another tool's
    # table, and read its own output from then on.
    theirs = [previous] if {*previous.names} - {DATASET, ID, CLUSTER_ID, *DETAILS} else []
    with_ids = [] if pairs.keys else [*filter(None, [vertices]), *theirs]
    id_flag = _ColumnFlag("--id-col", options.read.id_col, with_ids)
    cluster_flag = _ColumnFlag("--cluster-col", options.labels.cluster_col, theirs)
    return _label_columns(previous, pairs, id_flag, cluster_flag)


def evaluated_columns(
    pairs: PairColumns, headers: Mapping[str, Header], options: LoadOptions
) -> dict[str, LabelColumns]:
    """Find the columns of each clustering, and last those of the truth, if there is one."""
    clusterings = [name for name in map(clustering, range(len(headers))) if name in headers]

    def flag(name: str, column: str | None, *tables: str) -> _ColumnFlag:
        return _ColumnFlag(name, column, [headers[each] for each in tables if each in headers])

    with_ids = [] if pairs.keys else [*clusterings, "truth", "vertices"]
    id_flag = flag("--id-col", options.read.id_col, *with_ids)
    flags = dict.fromkeys(
        clusterings, flag("--cluster-col", options.labels.cluster_col, *clusterings)
    )
    flags["truth"] = flag("--truth-col", options.labels.truth_col, "truth")
    return {
        name: _label_columns(headers[name], pairs, id_flag, own)
        for name, own in flags.items()
        if name in headers
    }
