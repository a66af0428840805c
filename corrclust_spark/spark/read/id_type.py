"""The type of a run's ids on Spark: one for all its tables inside, and the user's own outside."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.names import CLUSTER_ID, DATASET, DATASET_SEPARATOR, DST, ID, SRC
from corrclust_spark.core.rows.bad_rows import BAD_ROW, EXAMPLES
from corrclust_spark.core.rows.id_type import are_few_odd_ids, narrowest_type, odd_ids_warning
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.ranks import as_integer
from corrclust_spark.spark.read.cells import holds_integers, is_exact
from corrclust_spark.spark.read.table import Table


@dataclass(frozen=True)
class IdType:
    """`data_type` is the ids' type in the output; None while it depends on a text file's values."""

    data_type: T.DataType | None
    has_datasets: bool
    is_pinned: bool

    @classmethod
    def of(cls, columns: Sequence[tuple[Table, int]], pinned: str, has_datasets: bool) -> IdType:
        """Choose the narrowest type that holds the ids of all these columns unaltered."""
        data_types = [None if table.is_untyped(i) else table.type_of(i) for table, i in columns]
        bigint: T.DataType = T.LongType()
        data_type = narrowest_type(
            data_types, pinned, bigint, T.StringType(), is_exact, holds_integers
        )
        return cls(data_type, has_datasets, pinned != "auto")

    @property
    def reads_integers(self) -> bool:
        """Whether the columns of ids are read as BIGINT."""
        return self.data_type is not None and holds_integers(self.data_type)

    @property
    def integer(self) -> bool:
        """Whether a record is a BIGINT inside the run; otherwise it is text."""
        return self.reads_integers and not self.has_datasets

    @property
    def cluster_type(self) -> T.DataType:
        """The type of `cluster_id` in the output."""
        return T.StringType() if self.has_datasets or self.data_type is None else self.data_type

    def resolve(self, tables: Sequence[DataFrame]) -> tuple[IdType, list[DataFrame]]:
        """Decide the type from the values in these stored tables, and cast their ids to it.

        The ids are in the columns src, dst and id. Bad rows do not count.
        """
        if self.data_type is not None:
            return self, list(tables)
        ids = [[name for name in (SRC, DST, ID) if name in rows.columns] for rows in tables]
        for rows, names in zip(tables, ids, strict=True):
            first, last = (
                as_integer(self._id_within_dataset(F.col(names[at]))).isNull() for at in (0, -1)
            )
            is_good = F.col(BAD_ROW).isNull() if BAD_ROW in rows.columns else F.lit(True)
            if rows.where(F.when(is_good, first | last)).take(1):
                return replace(self, data_type=T.StringType()), list(tables)
        return replace(self, data_type=T.LongType()), [
            rows.withColumns(
                {name: as_integer(F.col(name)) for name in names if not self.has_datasets}
            )
            for rows, names in zip(tables, ids, strict=True)
        ]

    def warn_of_odd_ids(self, records: DataFrame, run_log: RunLog) -> None:
        """Warn if the ids are text for the sake of a few. `records` has each [id] once."""
        if self.is_pinned or self.data_type != T.StringType():
            return
        own = records.select(self._id_within_dataset(F.col(ID)).alias(ID))
        is_odd = as_integer(F.col(ID)).isNull()
        odd, total = own.agg(F.count(F.when(is_odd, 1)), F.count(ID)).collect()[0]
        if are_few_odd_ids(odd, total):
            examples = own.where(is_odd).distinct().orderBy(ID).take(EXAMPLES)
            run_log.warn(odd_ids_warning(odd, total, [row[ID] for row in examples]))

    def to_user_types(self, labels: DataFrame) -> DataFrame:
        """Give [id, cluster_id] the user's types, after `source_dataset` if the pairs had one."""
        own = self._id_within_dataset(F.col(ID)).cast(self.data_type or T.StringType()).alias(ID)
        cluster = F.col(CLUSTER_ID).cast(self.cluster_type).alias(CLUSTER_ID)
        dataset = dataset_of(F.col(ID)).alias(DATASET)
        return labels.select(*([dataset] if self.has_datasets else []), own, cluster)

    def _id_within_dataset(self, record: Column) -> Column:
        return F.get(F.split(record, DATASET_SEPARATOR, 2), 1) if self.has_datasets else record


def dataset_of(record: Column) -> Column:
    """Take the dataset from a record that has one."""
    return F.split(record, DATASET_SEPARATOR, 2)[0]


_BITS = {T.ByteType(): 8, T.ShortType(): 16, T.IntegerType(): 32, T.LongType(): 64}


def integer_range(data_type: T.DataType) -> tuple[int, int]:
    """Return the least and the greatest value of an integer or decimal type."""
    if isinstance(data_type, T.DecimalType):
        return 1 - 10**data_type.precision, 10**data_type.precision - 1
    half = 1 << next(bits for known, bits in _BITS.items() if known == data_type) - 1
    return -half, half - 1
