"""The rules that name the clusters under `--previous` and `--opaque-ids`, for both engines.

Each old id is offered to the new cluster that holds most of its members. A new cluster takes the
offer of greatest overlap. Ties go to the smaller name. Any other cluster tries ids until one is
neither an old id, a retired one, nor in use: its own name and then names derived from it, or else
the next opaque ids.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from hashlib import sha256
from typing import NamedTuple

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.results.figures import IdFigures
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.summary import IdChanges, RecordChanges
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.core.rows.table import Operations, Values

# So much of a text name is kept, which leaves room for the suffix within the limit on ids.
MAX_STEM_LENGTH = bad_rows.MAX_ID_LENGTH - 10
# Opaque ids have 15 digits, so a double holds them, and few records have such an id.
FIRST_OPAQUE, LAST_OPAQUE = 10**14, 10**15 - 1
# The count starts in the lower part, which leaves room for the gaps of a million runs.
_FIRST_RANGE, _MAX_GAP = 3 * 10**14, 10**9


class Overlaps(NamedTuple):
    """How the new `clusters` meet the `old_clusters`, and their records the `previous` ones.

    So many old ids were `offered`, and so many `accepted`. Those hold the `staying` records.
    """

    clusters: int
    old_clusters: int
    offered: int
    accepted: int
    split: int
    previous: int
    staying: int
    added: int
    removed: int


class OpaqueIds:
    """Counts on from the last run's count, or else from a number that the `digests` draw.

    They also draw a gap before tonight's ids. So two different nights that follow one and the same,
    as after a rollback, hardly ever share an id, while a retry gets the same ones.

    The clusters take their ids in the order of a hash under `key`. As that depends on all the
    clusters, the place of an id in the order does not give its record's hash away.
    """

    def __init__(self, first: int | None, *digests: int) -> None:
        digest = sha256(repr(digests).encode()).digest()
        self.key = int.from_bytes(digest[:8], "little", signed=True)
        drawn = int.from_bytes(digest[8:], "little")
        self.next, self._gap = first or FIRST_OPAQUE + drawn % _FIRST_RANGE, drawn % _MAX_GAP

    def take(self, count: int) -> int:
        """Return the first of so many ids."""
        first = self.next + self._gap
        self.next = first + count
        if not FIRST_OPAQUE <= first <= self.next <= LAST_OPAQUE:
            raise InputError("No opaque ids are left. Check next_opaque_id in the last summary.")
        return first


@dataclass(frozen=True)
class Naming:
    """How a run names its clusters. The history knows of so many `retired` ids."""

    id_type: IdType
    is_opaque: bool
    was_opaque: bool
    retired: int
    earlier: StoredRun | None

    @property
    def renames(self) -> bool:
        """Whether the old ids must all go, as they are not opaque."""
        return self.is_opaque and not self.was_opaque

    @property
    def next_opaque_id(self) -> int | None:
        """Where the last run's count stopped, if that is known."""
        return self.earlier.next_opaque_id if self.earlier else None

    def opaque_ids(self, names: int, old_ids: int) -> OpaqueIds:
        """Start the count. Each digest is the XOR of those values' ranks under the seed 0."""
        return OpaqueIds(self.next_opaque_id, names, old_ids, self.retired)

    def attempts(self) -> Iterator[int]:
        """Count the attempts at a free id. In the first, a cluster tries its own name."""
        yield from range(100)
        raise InputError("The ids' type has no cluster ids left. Use --id-type bigint.")

    def suffix(self, attempt: int) -> int:
        """Number a later attempt. Past all that are retired, so as not to try those one by one."""
        return self.retired % 10**8 + attempt

    def derived_text(self, names: Values, attempt: int) -> Values:
        """Derive what clusters try in this attempt, if their text names are taken."""
        ops = self.id_type.operations
        return ops.concat(ops.prefix(names, MAX_STEM_LENGTH), f"~{self.suffix(attempt)}")

    def stems(self, names: Values) -> Values:
        """Undo `derived_text`."""
        return self.id_type.operations.replace(names, r"~[0-9]+\z", "")

    @property
    def hash_modulus(self) -> int:
        """The bound on the hash that replaces a taken integer name. A double still holds it."""
        return min(self.id_type.cluster_type.most, 2**53)

    def for_users(self, names: Values) -> Values:
        """Give cluster ids their type in the output."""
        return names if self.is_opaque else self.id_type.as_cluster_ids(names)

    def figures(
        self, found: Overlaps, opaque: OpaqueIds | None, namesakes: Callable[[], tuple[int, int]]
    ) -> IdFigures:
        """Put the figures together.

        `namesakes` counts the kept ids that name none of tonight's records, and those of them that
        name one of `previous`. Any other names an earlier night's record, or is another tool's.
        """
        kept, renamed = (0, found.staying) if self.renames else (found.accepted, 0)
        changed = found.previous - found.staying + renamed
        share = changed / max(found.previous, 1)
        merged, gone = found.offered - found.accepted, found.old_clusters - found.offered
        before, stale = self.earlier.ids_of_removed_records if self.earlier else 0, 0
        if not self.is_opaque and (found.removed or before):
            unknown, removed = namesakes()
            stale = min(unknown, removed + before)
        return IdFigures(
            IdChanges(kept, found.clusters - kept, merged, found.split, gone),
            found.old_clusters,
            RecordChanges(found.previous, changed, share, found.removed, renamed, found.added),
            stale,
            opaque.next if opaque else self.next_opaque_id,
        )


def telling_ids(
    ops: Operations, records: Values, clusters: Values, numbers: Values
) -> list[Values]:
    """Test for cluster ids that are not opaque. `numbers` has those that are integers."""
    is_own = ops.is_equal(ops.as_text(records), ops.as_text(clusters))
    return [ops.is_null(numbers), ops.is_outside(numbers, FIRST_OPAQUE, LAST_OPAQUE), is_own]
