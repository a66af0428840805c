"""What a run found and how it went: `result.summary()` and `_summary.json`."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from corrclust_spark.core.objective.scale import Scale

VERSION = "0.3.0"
FORMAT_VERSION = 1
SETTINGS_VERSION = 1


@dataclass(frozen=True)
class Round:
    """One round of r-Pivot. `live_edges` counts rows, so a repeated pair counts each time."""

    round: int
    live_edges: int
    pivots: int
    unsettled: int
    seconds: float


@dataclass(frozen=True)
class IdChanges:
    """How the clusters relate to those of the previous run."""

    kept: int
    new: int
    merged: int
    split: int
    gone: int


@dataclass(frozen=True)
class RecordChanges:
    """Of the `previous` records, so many `changed` or lost their cluster id: that `share`.

    Among those are the `removed`, and those whose cluster --opaque-ids only `renamed`.
    """

    previous: int
    changed: int
    share: float
    removed: int
    renamed: int
    added: int

    def __str__(self) -> str:
        return f"{self.changed:,} of the {self.previous:,} earlier records ({self.share:.2%})"


@dataclass(frozen=True)
class HistoryRows:
    """The rows in each table of --history."""

    changes: int
    redirects: int


@dataclass(frozen=True)
class UpdateCounts:
    """What a run with --update searched. If it was a `whole_run`, that says why.

    The `changed` records include the `erased`. A whole run counts neither.
    """

    searched_records: int
    searched_pairs: int
    changed: int | None = None
    erased: int | None = None
    whole_run: str | None = None


@dataclass(frozen=True)
class ScoreSpan:
    """The scores of the rows. `typical` is the geometric mean of their sizes, but for zeros."""

    least: float
    most: float
    typical: float


@dataclass(frozen=True)
class AnswerCounts:
    """What became of the answers. Those `overruled` are among the `yes` and the `no`."""

    yes: int
    no: int
    unsure: int
    replaced: int
    dropped: int
    overruled: int = 0

    def __str__(self) -> str:
        return ", ".join(f"{n:,} {kind}" for kind, n in vars(self).items() if n) or "none"


@dataclass(frozen=True)
class Bucket:
    """A key, as the text of each of its parts by name, and how many records share it."""

    key: dict[str, str]
    records: int

    def __str__(self) -> str:
        parts = ", ".join(f'{name} = "{value}"' for name, value in self.key.items())
        return f"{parts} ({self.records:,} records)"


@dataclass(frozen=True, kw_only=True)
class Buckets:
    """The keys that records share, with --key-cols. docs/buckets.md explains each figure."""

    key_cols: tuple[tuple[str, ...], ...]
    id_col: str
    max_bucket: int | None
    shared: int
    rows: int
    pairs: int
    largest: tuple[Bucket, ...]
    ignored: int
    ignored_rows: int
    largest_ignored: tuple[Bucket, ...]


@dataclass(frozen=True, kw_only=True)
class TableRead:
    """What became of a table's `rows`: the next five figures add up to them.

    `columns` has the column in each role, and `alternatives` others whose names would suit one.
    """

    rows: int
    used: int
    bad: int
    headers: int
    comments: int
    blanks: int
    columns: dict[str, str]
    alternatives: dict[str, tuple[str, ...]]

    def __str__(self) -> str:
        others = {"bad": self.bad, "header": self.headers, "comment": self.comments}
        counts = {"used": self.used} | others | {"blank": self.blanks}
        parts = " + ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
        rows = f"{self.rows:,} row{'s' * (self.rows != 1)}" + f" = {parts}" * (
            self.used < self.rows
        )
        if not self.used and not self.bad:
            return f"empty ({rows})" if self.rows else "empty"
        roles = ", ".join(f"{role}={name}" for role, name in self.columns.items())
        rivals = (
            f"; {', '.join(names[:5])} could also serve as {role}"
            for role, names in self.alternatives.items()
        )
        return f"{rows}; {roles}{''.join(rivals)}"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a run read and weighed its input.

    `options` has those that were set, by their keywords. `scale` is the one that --weighted fitted.
    """

    version: int = SETTINGS_VERSION
    options: dict[str, Any]
    scale: Scale | None = None


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The figures of one run. docs/output.md explains each; what does not apply is None."""

    format_version: int = FORMAT_VERSION
    version: str = VERSION
    engine: str
    vertices: int
    edges: int | None
    clusters: int
    largest_cluster: int
    cost: int | None
    cut_edges: int | None
    missing_pairs: int | None
    epsilon: float | None
    rounds: int
    rounds_run: int
    unsettled: int
    seed: int
    guarantee: str
    skipped_rows: int
    read: dict[str, TableRead] | None = None
    scored_rows: int | None = None
    passing_rows: int | None = None
    threshold: float | None = None
    max_distance: float | None = None
    score_col: str | None = None
    scores: ScoreSpan | None = None
    buckets: Buckets | None = None
    spreadsheet_safe: bool = False
    passes: int | None
    effort: str | None
    resolution: float | None
    refine_passes: int | None
    cost_before_refine: int | None
    objective: float | None
    objective_before_refine: float | None
    weights: str | None = None
    one_per: str | None = None
    duplicate_free: tuple[str, ...] | None = None
    must_links: int | None = None
    cannot_links: int | None = None
    skipped_rules: int | None = None
    answers: AnswerCounts | None = None
    tables: dict[str, str] | None = None
    settings: Settings | None = None
    warm_start: bool = False
    update: UpdateCounts | None = None
    id_changes: IdChanges | None
    record_changes: RecordChanges | None = None
    ids_of_removed_records: int = 0
    opaque_ids: bool = False
    next_opaque_id: int | None = None
    history: HistoryRows | None = None
    dry_run: bool = False
    refusal: str | None = None
    warnings: tuple[str, ...]
    progress: tuple[Round, ...]
    seconds: dict[str, float]

    def to_json(self) -> str:
        """Return the text of `_summary.json`."""
        return json.dumps(asdict(self), indent=2) + "\n"
