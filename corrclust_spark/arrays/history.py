"""Lists the changes and the redirects on Arrow, by `core/results/history.py`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.labels import Previous
from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.arrays.operations import OPERATIONS
from corrclust_spark.arrays.stable_ids import Matching, comparable, is_among
from corrclust_spark.core.names import (
    CHANGE,
    CHANGES_TABLE,
    CLUSTER_ID,
    OLD_CLUSTER_ID,
    RECORDS,
    REDIRECTS_TABLE,
)
from corrclust_spark.core.results.history import RETIRING, kind_of_change, warn_of_strays
from corrclust_spark.core.results.stable_ids import Naming
from corrclust_spark.core.rows.table import BIGINT, STRING
from corrclust_spark.kernels.numbering import take_or_null
from corrclust_spark.kernels.types import Ints


def history_of(
    matching: Matching, ids: pa.Array, previous: Previous, naming: Naming
) -> dict[str, pa.Table]:
    """Make both tables, given the id of each cluster."""
    is_offer, is_accepted = np.zeros((2, len(matching.old)), np.bool_)
    is_offer[matching.offers], is_accepted[matching.accepted] = True, True
    rows = np.flatnonzero(~is_accepted | naming.renames)
    old, new = matching.old[rows], matching.new[rows]
    kinds = kind_of_change(
        np.where,
        has_old=old >= 0,
        has_new=new >= 0,
        new_is_heir=np.isin(new, matching.new[matching.accepted]),
        is_offer=is_offer[rows],
        is_accepted=is_accepted[rows],
    )
    retires, none = np.isin(kinds, RETIRING), previous.labels.names[:0]
    sources, targets = previous.redirects or (none, none)
    olds, sources = comparable(previous.labels.names, sources)
    targets, live = comparable(targets, olds)
    places = np.array(pc.index_in(targets, value_set=live).fill_null(-1))
    is_retired = ~is_among(sources, olds)
    warn_of_strays(int((~is_retired | ((places < 0) & np.array(targets.is_valid()))).sum()))
    successors = np.append(matching.new[matching.offers], np.int32(-1))

    def table(old: pa.Array, new: Ints) -> dict[str, pa.Array]:
        own = OPERATIONS.for_output(old, STRING if old.type == TEXT else BIGINT)
        return {OLD_CLUSTER_ID: own, CLUSTER_ID: naming.for_users(take_or_null(ids, new))}

    changes = table(take_or_null(olds, old), new)
    changes |= {CHANGE: pa.array(kinds, pa.string()), RECORDS: matching.overlap[rows]}
    redirects = table(
        pa.concat_arrays([sources.filter(is_retired), olds.take(old[retires])]),
        np.append(successors[places[is_retired]], new[retires]),
    )
    return {CHANGES_TABLE: pa.table(changes), REDIRECTS_TABLE: pa.table(redirects)}
