"""The public graphs and what is known about them, read without the product's readers."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import igraph
import numpy as np
import pandas as pd
from sklearn.metrics.cluster import pair_confusion_matrix

from benchmarks.graphs import Ids

# The file and its best known cost. None is published for cnr-2000; this one is a prototype's.
SNAP = {
    "CA-GrQc": ("CA-GrQc.txt", 6_050),
    "email-Enron": ("email-Enron.txt.gz", 150_427),
    "com-DBLP": ("com-dblp.ungraph.txt.gz", 606_731),
    "cnr-2000": ("cnr-2000.undirected.tsv.gz", 2_317_994),
}
# In `pace_together`, instance i owns the ids from i * PACE_SPAN.
PACE_SPAN = 1000


def snap_file(data: Path, name: str) -> Path:
    """Return the path of a graph of SNAP."""
    return data / "snap" / SNAP[name][0]


def pairs_in(path: Path) -> Ids:
    """Read the pairs of a Parquet folder, a PACE file or an edge list, as two columns."""
    if path.is_dir():
        return np.asarray(pd.read_parquet(path))
    skipped = 1 if path.suffix == ".gr" else 0
    return np.asarray(pd.read_csv(path, sep=r"\s+", comment="#", header=None, skiprows=skipped))


def pace_optima(data: Path) -> pd.DataFrame:
    """Read the proved optima of the PACE instances: [file, n, m, optimum]."""
    return pd.read_csv(data / "pace" / "optima.csv")


def pace_together(data: Path) -> Ids:
    """Join all PACE instances into one graph."""
    files = pace_optima(data)["file"]
    return np.concatenate(
        [pairs_in(data / "pace" / f) + i * PACE_SPAN for i, f in enumerate(files)]
    )


def as_igraph(pairs: Ids) -> igraph.Graph:
    """Build the simple graph of these pairs, whose ids are small enough to number its vertices."""
    return igraph.Graph(n=int(pairs.max()) + 1, edges=pairs).simplify()


def leiden(graph: igraph.Graph) -> Ids:
    """igraph's Leiden on the same objective: CPM at 0.5, with its default of two iterations."""
    return np.array(graph.community_leiden("CPM", resolution=0.5).membership)


def cost_of(graph: igraph.Graph, labels: Ids) -> int:
    """Recount the cost of a label for each vertex."""
    ends = labels[np.array(graph.get_edgelist())]
    sizes = np.unique(labels, return_counts=True)[1]
    return int(len(ends) - 2 * (ends[:, 0] == ends[:, 1]).sum() + (sizes * (sizes - 1) // 2).sum())


def pairwise_f1(truth: Any, labels: Any) -> float:
    """Score the pairs that share a label against those that share a true entity."""
    (_, wrong), (missed, right) = pair_confusion_matrix(truth, labels)
    return float(2 * right / (2 * right + wrong + missed))


def pairwise_precision(truth: Any, labels: Any) -> float:
    """Give the share of the pairs that share a label which also share a true entity."""
    (_, wrong), (_, right) = pair_confusion_matrix(truth, labels)
    return float(right / (right + wrong)) if right + wrong else 1.0


def scored_sets(data: Path, more: bool = False) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """Yield each set's name, its [src, dst, score], and its truth [id, entity, any source].

    They are ten, or with four `more` fourteen.
    """
    parents = ("scored", "scored-more") if more else ("scored",)
    for folder in (own for name in parents for own in sorted((data / name).iterdir())):
        pairs, truth = (pd.read_parquet(folder / f"{name}.parquet") for name in ("pairs", "truth"))
        yield folder.name, pairs, truth
    ends = ["unique_id_l", "unique_id_r", "match_probability"]
    pairs = pd.read_parquet(data / "er" / "historical_50k_predictions.parquet")[ends]
    truth = pd.read_parquet(data / "er" / "historical_50k_truth.parquet")[["unique_id", "cluster"]]
    yield (
        "historical",
        pairs.set_axis(["src", "dst", "score"], axis=1),
        truth.set_axis(["id", "entity"], axis=1),
    )


def sample_of(truth: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Draw 200 whole entities at random; a quarter, where there are fewer than 800."""
    entities = truth["entity"].unique()
    drawn = np.random.default_rng(seed).choice(
        entities, min(200, len(entities) // 4), replace=False
    )
    return truth.loc[truth["entity"].isin(drawn), ["id", "entity"]]


def signed_instances(data: Path) -> Iterator[tuple[pd.DataFrame, float]]:
    """Yield the [src, dst, weight] of each small signed instance, and its proved optimum."""
    optima = pd.read_csv(data / "signed" / "optima.csv").set_index("instance")["optimum"]
    for name, pairs in pd.read_parquet(data / "signed" / "instances.parquet").groupby("instance"):
        yield pairs.drop(columns="instance"), optima[name]


def signed_cost(pairs: pd.DataFrame, labels: Ids) -> float:
    """Recount the positive weight that is cut, plus the size of the negative inside clusters."""
    inside = labels[pairs["src"]] == labels[pairs["dst"]]
    return float(pairs["weight"].clip(lower=0).sum() - pairs["weight"][inside].sum())
