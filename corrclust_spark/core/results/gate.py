"""Decides whether a result may follow `--previous`, and says what has changed since."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from corrclust_spark.core.errors import printable
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.figures import IdFigures, SolveFigures
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.summary import ScoreSpan, Settings, Summary

# With no --max-change, more than this share gets a warning.
WARNED_SHARE = 0.1
# On another scale, both the largest and the typical score differ by this factor. A few strays move
# only the first, and a change among the lowest scores only the second.
_RESCALED = 5
# The keys of the summary that a message compares, by what it calls them.
_COMPARED = {
    "rows of the input": "read.input.used",
    "rows that pass": "passing_rows",
    "bad rows skipped": "skipped_rows",
    "shared keys": "buckets.shared",
    "least score": "scores.least",
    "typical score": "scores.typical",
    "greatest score": "scores.most",
    "records": "vertices",
    "clusters": "clusters",
    "largest cluster": "largest_cluster",
    "must-links": "must_links",
    "cannot-links": "cannot_links",
    "--threshold": "threshold",
    "--max-distance": "max_distance",
    "--score-col": "score_col",
    "--resolution": "resolution",
    "--one-per": "one_per",
    "--seed": "seed",
    "weights": "weights",
}


def _figures(summary: Mapping[str, Any]) -> dict[str, str]:
    """Spell those of the compared figures that a summary has."""
    found = {}
    for name, path in _COMPARED.items():
        value: Any = summary
        for key in path.split("."):
            value = value.get(key, ...) if isinstance(value, Mapping) else ...
        if isinstance(value, int | float):
            found[name] = f"{value:,}" if isinstance(value, int) else f"{value:.4g}"
        elif value is not ...:
            found[name] = "none" if value is None else printable(str(value))
    return found


def _differences(
    tonight: Summary, ids: IdFigures, earlier: StoredRun | None, with_unknown: bool = False
) -> list[str]:
    """List the figures that differ from last night's. With no summary, few of those are known."""
    now = _figures(json.loads(tonight.to_json()))
    last: Mapping[str, Any] = earlier.figures if earlier else {"vertices": ids.records.previous}
    then = _figures({"clusters": ids.old_clusters, **last})
    if earlier is None and with_unknown:
        unknown = ("rows of the input", "rows that pass", "least score", "greatest score")
        then |= {name: "unknown" for name in unknown if now.get(name, "none") != "none"}
    return [
        f"{name} {own} (last night {then[name]})"
        for name, own in now.items()
        if then.get(name, own) != own
    ]


def _is_rescaled(now: ScoreSpan, then: ScoreSpan) -> bool:
    sizes = [(max(-own.least, own.most), own.typical) for own in (now, then)]
    return any(
        all(one > _RESCALED * other > 0 for one, other in zip(*order, strict=True))
        for order in (sizes, sizes[::-1])
    )


def _outgrew(scores: ScoreSpan, options: ClusterOptions) -> bool:
    """Tell whether the threshold is a fraction, though the scores are far above 1."""
    is_fraction = 0 < (options.read.threshold or 0) < 1
    return is_fraction and scores.least >= 0 and scores.typical > _RESCALED


def _weighs_as_before(settings: Settings, earlier: StoredRun) -> bool:
    """Tell whether the flags are still those that were meant for last night's scores."""
    now, then = (
        [json.dumps(own.options.get(name)) for name in ("threshold", "max_distance", "model")]
        for own in (settings, earlier.settings)
    )
    return now == then


def _has_lost_all_pairs(solved: SolveFigures, ids: IdFigures, earlier: StoredRun | None) -> bool:
    # With no similar pair, an update gives way to the whole run.
    if solved.update or any(step.live_edges for step in solved.progress):
        return False
    if earlier is not None and earlier.is_update:
        return ids.records.previous > ids.old_clusters
    if earlier is not None:
        return any(step.live_edges for step in earlier.progress)
    return ids.records.previous > ids.old_clusters and ids.records.changed > ids.records.renamed


def judge_night(
    options: ClusterOptions,
    settings: Settings,
    scores: ScoreSpan | None,
    solved: SolveFigures,
    earlier: StoredRun | None,
    tonight: Callable[[], Summary],
) -> str | None:
    """Say why the result may not be published, or else warn of any doubts and return None."""
    ids, limit = solved.ids, options.nightly.max_change
    assert ids is not None
    records, faults, is_gated = ids.records, [], limit is not None and limit < 1
    if limit != 1 and _has_lost_all_pairs(solved, ids, earlier):
        faults.append("The input has no similar pair at all, but that of --previous had some.")
    if scores and earlier and earlier.scores and _is_rescaled(scores, earlier.scores):
        doubt = (
            f"The scores are on another scale than last night's: they run from {scores.least:g} to "
            f"{scores.most:g}, and ran from {earlier.scores.least:g} to {earlier.scores.most:g}."
        )
        if is_gated and _weighs_as_before(settings, earlier):
            faults.append(doubt)
        else:
            warn(f"{doubt} Check that the threshold or the model suits them.")
    elif is_gated and scores and not (earlier and earlier.scores) and _outgrew(scores, options):
        faults.append(
            f"The scores seem to be on another scale than the threshold: they run from "
            f"{scores.least:g} to {scores.most:g}, and no summary shows that they did last night."
        )
    moved = f"{records} lose or change their cluster_id"
    if records.renamed:
        others = (records.changed - records.renamed) / records.previous
        moved += f", as --opaque-ids renames all clusters ({others:.2%} would without that)"
    if limit is not None and records.share > limit:
        faults.append(f"{moved}, which is more than --max-change {limit:g} allows.")
    if faults:
        lines = [f"  {own}" for own in _differences(tonight(), ids, earlier, with_unknown=True)]
        remedy = "Check the input. If the change is meant, run once with --max-change 1"
        title = " ".join(["The result may not be published.", *faults])
        return "\n".join([title, *lines, f"{remedy} (max_change=1)."])
    if limit is None and records.share > WARNED_SHARE:
        changes = "; ".join(_differences(tonight(), ids, earlier))
        warn(f"{moved}{': ' * bool(changes)}{changes}. --max-change would stop such a run.")
    return None
