"""Tells which records exist tonight, by asking the engine about a few at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.operations import OPERATIONS, as_ids
from corrclust_spark.arrays.stable_ids import is_among
from corrclust_spark.core.names import ID, VALUE
from corrclust_spark.core.results.update import WholeRunNeeded
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.kernels.rules import binds
from corrclust_spark.kernels.types import Bools
from corrclust_spark.pipeline.update.tables import Bounds, WholeTables


def union(*arrays: pa.Array) -> pa.Array:
    """List the distinct ids of some arrays, in the order in which they come."""
    return pa.concat_arrays(arrays).drop_null().unique()


def without(ids: pa.Array, others: pa.Array) -> pa.Array:
    """Leave the others out of some ids."""
    return ids.filter(~is_among(ids, others))


@dataclass(frozen=True)
class Records:
    """Tonight's are last night's, with what any vertex table has `gained`, less the `lost`."""

    inputs: Inputs[Any]
    tables: WholeTables
    bounds: Bounds
    gained: pa.Array
    lost: pa.Array

    @classmethod
    def of(
        cls, inputs: Inputs[Any], tables: WholeTables, bounds: Bounds, named: pa.Array
    ) -> Records:
        """Compare the vertex table with last night's output."""
        gained, lost = tables.differences(named)
        if lost.null_count:
            raise WholeRunNeeded("the ids are integers, and not all of those of --previous were")
        return cls(inputs, tables, bounds, gained, lost)

    @property
    def id_type(self) -> IdType:
        """The type of the ids, for Arrow whatever the engine."""
        own = self.tables.id_type
        assert own.own is not None
        return replace(own, own=replace(own.own, native=None), operations=OPERATIONS)

    def typed(self, ids: pa.Array) -> pa.Array:
        """Give ids of the pairs or the links the run's type. One that cannot have it is null."""
        own = as_ids(ids, self.id_type.integer)
        is_open = self.inputs.id_type.own is None and self.inputs.vertices is None
        if (
            is_open
            and self.id_type.reads_integers
            and as_ids(self.id_type.within_dataset(ids), True).null_count
        ):
            raise WholeRunNeeded("the ids of --previous are integers, and tonight not all are")
        return own

    def were(self, ids: pa.Array) -> Bools:
        """Tell for each id whether it had a record last night."""
        wanted = union(ids)
        self.bounds.check_records(len(wanted))
        found = (
            self.tables.rows("previous", ID, wanted)[ID].combine_chunks() if len(wanted) else wanted
        )
        return is_among(ids, found)

    def are_listed(self, ids: pa.Array, were: Bools | None = None) -> Bools:
        """Tell for each id whether the vertex table has it. With no such table, all count."""
        if self.inputs.vertices is None:
            return np.ones(len(ids), np.bool_)
        were = self.were(ids) if were is None else were
        return (were & ~is_among(ids, self.lost)) | is_among(ids, self.gained)

    def columns(self, ids: pa.Array) -> dict[str, pa.Array]:
        """Fetch any `RANK_PARTS` of these records, and their [value] where --one-per binds it."""
        own, objective, found = self.inputs.columns.vertices, self.inputs.options.objective, {}
        if own is not None and (own.rank, own.value) != (None, None):
            rows = self.tables.rows("vertices", ID, ids)
            rows = rows.take(pc.index_in(ids, value_set=rows[ID].combine_chunks())).drop_columns(ID)
            found = {name: rows[name].combine_chunks() for name in rows.column_names}
        if objective.one_per is not None:
            values = found[VALUE] if VALUE in found else self.id_type.dataset(ids)
            found[VALUE] = pc.if_else(binds(values, objective), values, None)
        return found
