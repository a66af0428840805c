"""The options that make a result safe to publish every night. docs/nightly.md describes them."""

from dataclasses import dataclass

from corrclust_spark.core.options.checks import check_share
from corrclust_spark.core.options.declarations import Options, option, switch


@dataclass(frozen=True, kw_only=True)
class NightlyOptions(Options):
    """None changes which records share a cluster. `history` is None if it was not named."""

    max_change: float | None = option(
        "publish nothing if more than this share of the records of --previous would lose or "
        "change their cluster_id",
        type=float,
        metavar="SHARE",
        check=check_share,
    )
    dry_run: bool = switch("do the work and print the figures, but publish nothing")
    opaque_ids: bool = switch("cluster ids are numbers that name no record, and never come back")
    history: bool | None = option("also publish the tables _changes and _redirects", type=bool)
    details: bool = switch("add each record's cluster size, best score inside, rival and more")

    @property
    def names_clusters(self) -> bool:
        """Whether the step that carries ids over runs even with no earlier output."""
        return self.opaque_ids or bool(self.history)

    @property
    def may_name_old_records(self) -> bool:
        """Whether a warning, which the summary keeps, may quote a record that could be erased."""
        return not self.opaque_ids
