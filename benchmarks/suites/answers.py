"""F1 against the number of answers, with the truth as the judge, beside connected components."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product, repeat
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from sklearn.datasets import load_digits
from sklearn.neighbors import kneighbors_graph
from threadpoolctl import threadpool_limits

from benchmarks import public
from benchmarks.bench import Bench, Row, public_data
from benchmarks.suites.prior import ALIKE, labelled_pairs, prior_of, using
from benchmarks.suites.scored import with_mean
from corrclust_spark import cluster_stream, tune_stream
from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.judge.learning.prior import Prior

SEEDS, COUNTS, SLIPS = 5, (0, 10, 25, 50, 100, 200), 0.05
# Of 0.5, 0.7, 0.8, 0.9 and 0.95, this serves components best.
_SURE = 0.8


@dataclass(frozen=True)
class Case:
    """Pairs or keys, their truth [id, entity], and the keywords that read them."""

    name: str
    pairs: pd.DataFrame
    truth: pd.DataFrame
    reading: dict[str, Any]

    @cached_property
    def _ends(self) -> tuple[Any, Any]:
        index = pd.Index(self.truth["id"])
        return index.get_indexer(self.pairs["src"]), index.get_indexer(self.pairs["dst"])

    @cached_property
    def _are_true(self) -> Any:
        return np.equal(*(self.truth["entity"].to_numpy()[end] for end in self._ends))

    def ask(self, seed: int, slips: float) -> Sequence[Answer]:
        """Answer the questions by the truth, but for a share of slips."""
        entity = dict(zip(self.truth["id"], self.truth["entity"], strict=True))
        is_wrong = iter(np.random.default_rng(seed).permutation(COUNTS[-1]) < slips * COUNTS[-1])

        def judge(src: object, dst: object) -> bool:
            return bool((entity[src] == entity[dst]) != next(is_wrong))

        budget = COUNTS[-1]
        return tune_stream(
            self.pairs, judge=judge, budget=budget, seed=seed, **self.reading
        ).answers

    def _labels(self, **options: Any) -> Any:
        found = cluster_stream(self.pairs, vertices=self.truth[["id"]], **self.reading, **options)
        return found.labels.set_index("id")["cluster_id"][self.truth["id"]].factorize()[0]

    def judged(self, answers: Sequence[Answer], seed: int) -> dict[str, float]:
        """Give the F1 of the model, and with the answers as rules; and check the intervals."""
        tuning = tune_stream(self.pairs, answers=answers, seed=seed, **self.reading)
        labels, entity, own = self._labels(**tuning.settings), self.truth["entity"], tuning.estimate
        held = self._labels(**tuning.settings, answers=answers)
        found = {
            "model": public.pairwise_f1(entity, labels),
            "held": public.pairwise_f1(entity, held),
        }
        if own is None or "src" not in self.pairs:
            return found
        joined = np.equal(*(labels[end] for end in self._ends))
        for name, value, (low, high) in (
            ("precision", public.pairwise_precision(entity, labels), own.precision_interval),
            ("recall", joined[self._are_true].mean(), own.listed_recall_interval),
        ):
            found |= {name: low <= value <= high, f"{name} width": high - low}
        return found

    def components(self, threshold: float) -> float:
        """Give the F1 of connected components."""
        kept, size = self.pairs["score"].to_numpy() >= threshold, len(self.truth)
        graph = coo_matrix((np.ones(kept.sum()), [end[kept] for end in self._ends]), (size, size))
        return public.pairwise_f1(self.truth["entity"], connected_components(graph, False)[1])

    def best_components(self) -> float:
        """Give that of the best of about 400 thresholds, chosen by the whole truth."""
        scores, steps = self.pairs["score"], np.linspace(0, 1, 200)
        thresholds = np.quantile(scores, steps), np.quantile(scores[self._are_true], steps)
        return max(map(self.components, np.unique(thresholds)))

    def searched_threshold(self, count: int, seed: int) -> float:
        """Find the score at which a share `_SURE` of the pairs match, from so many answers.

        This is a probabilistic bisection: each question is at the median of where it may lie.
        """
        random, scores = np.random.default_rng(seed), self.pairs["score"].to_numpy()
        order, belief = np.lexsort((random.random(len(scores)), scores)), np.ones(len(scores))
        unasked = np.ones(len(scores), np.bool_)
        for _ in range(count + 1):
            middle = int(np.searchsorted(np.cumsum(belief), belief.sum() / 2))
            at = int(np.where(unasked, abs(np.arange(len(scores)) - middle), len(scores)).argmin())
            unasked[at] = False
            if self._are_true[order[at]]:
                belief[: at + 1] *= 2 ** (2 - 2 * _SURE)
            else:
                belief[at + 1 :] *= 2 ** (2 * _SURE)
        return float(scores[order[middle]])


def _runs(case: Case, prior: Prior, counts: Sequence[int]) -> list[dict[str, Any]]:
    runs = []
    with using(prior), threadpool_limits(1):
        for seed, slips in product(range(SEEDS), (0.0, SLIPS)):
            answers = case.ask(seed, slips)
            for count in counts[-1:] if slips else counts:
                run = {"set": case.name, "answers": count, "slips": slips, "seed": seed}
                runs.append(run | case.judged(answers[:count], seed))
    return runs


def _all_runs(cases: Sequence[Case], priors: Iterable[Prior], counts: Sequence[int]) -> Any:
    with ProcessPoolExecutor() as pool:
        return pd.DataFrame(chain(*pool.map(_runs, cases, priors, repeat(counts))))


def _other_cases(data: Path) -> Iterator[Case]:
    """Make inputs of kinds that the prior has not seen."""
    images, digits = load_digits(return_X_y=True)
    near = kneighbors_graph(images, 10, mode="distance").tocoo()
    pairs = pd.DataFrame({"src": near.row, "dst": near.col, "distance": near.data})
    yield Case(
        "digits: distances", pairs, pd.DataFrame({"id": range(len(digits)), "entity": digits}), {}
    )
    sizes = {"average_degree": 14, "max_degree": 60, "min_community": 15, "max_community": 120}
    graph = nx.LFR_benchmark_graph(4000, 2.5, 1.5, 0.25, **sizes, seed=1)
    communities = [(own, min(graph.nodes[own]["community"])) for own in graph]
    truth = pd.DataFrame(communities, columns=["id", "entity"])
    yield Case(
        "LFR communities: no scores", pd.DataFrame(graph.edges, columns=["src", "dst"]), truth, {}
    )
    keys = pd.read_parquet(data / "buckets" / "musicbrainz.parquet")
    truth = pd.read_parquet(data / "scored" / "musicbrainz-tfidf" / "truth.parquet")
    yield Case("musicbrainz: MinHash keys", keys, truth, {"key_cols": "band,bucket"})


def _plot(runs: pd.DataFrame, cases: Sequence[Case], best: float, target: Path) -> list[float]:
    """Chart the means, and return those of components with a threshold from as many answers."""
    means = runs[runs["slips"] == 0].groupby("answers")[["held", "model"]].mean()
    searched = [
        float(
            np.mean([c.components(c.searched_threshold(n, s)) for c in cases for s in range(SEEDS)])
        )
        for n in COUNTS
    ]
    figure = Figure((7, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(
        COUNTS, means["held"], "o-", color="#0072b2", label="the model, with the answers as rules"
    )
    axes.plot(COUNTS, means["model"], "o--", color="#56b4e9", label="the model alone")
    axes.axhline(best, color="grey", ls=":", label="components, best threshold by the whole truth")
    axes.plot(
        COUNTS, searched, "s-", color="#d55e00", label="components, threshold from the answers"
    )
    axes.set(xlabel="answers", ylabel="mean F1 on 14 sets", xticks=COUNTS)
    axes.legend(loc="lower right")
    figure.savefig(target, dpi=110)
    return searched


def _f1_rows(runs: pd.DataFrame) -> Iterator[tuple[str, list[float]]]:
    for name, own in runs.groupby("set", sort=False):
        means = own.groupby(["answers", "slips"])[["model", "held"]].mean()
        cells = means.loc[[(50, 0), (200, 0), (200, SLIPS)]]
        yield name, [*cells["model"], *cells["held"]]


def _intervals(runs: pd.DataFrame) -> Iterator[Row]:
    columns = ["precision", "precision width", "recall", "recall width"]
    for (count, slips), own in runs.groupby(["answers", "slips"]):
        yield [count, slips, *own[columns].astype(float).mean()]


def run(bench: Bench) -> None:
    """Print the tables, and write the chart beside the graphs."""
    logging.getLogger("corrclust_spark").setLevel(logging.ERROR)
    if (data := public_data()) is None:
        return
    cases = [Case(*own, {}) for own in public.scored_sets(data, more=True)]
    labelled = {case.name: list(labelled_pairs(case.pairs, case.truth)) for case in cases}

    def unseen(name: str) -> Prior:
        like = next((own for own in ALIKE if name in own), {name})
        return prior_of(own for other, own in labelled.items() if other not in like)

    runs = _all_runs(cases, map(unseen, labelled), COUNTS)
    best = {case.name: case.best_components() for case in cases}
    header = [f"{how}{count}" for how in ("", "as rules too, ") for count in (50, 200, "5% wrong")]
    rows = ((name, [best[name], *cells]) for name, cells in _f1_rows(runs))
    bench.table("F1 from answers", ["", "components, best", *header], with_mean(rows))
    names = ["answers", "wrong", "precision held", "width", "recall held", "width"]
    bench.table("How often the intervals hold the truth", names, _intervals(runs))
    bench.folder.mkdir(parents=True, exist_ok=True)
    searched = _plot(runs, cases, float(np.mean([*best.values()])), bench.folder / "answers.png")
    bench.table(
        "F1 of components from answers", [*map(str, COUNTS)], [[f"{f:.3f}" for f in searched]]
    )
    others = _all_runs([*_other_cases(data)], repeat(unseen("musicbrainz-tfidf")), (50, 200))
    bench.table("F1 on other kinds of input", ["", *header], with_mean(_f1_rows(others)))
