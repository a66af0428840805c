"""F1 of the manual's recipe for Splink's pairs, and of the settings that it was chosen from."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import public, splink_methods
from benchmarks.bench import Bench, Row, public_data
from benchmarks.suites.scored import Method, best_f1, f1_at, ours, with_mean

SCORED_BY_SPLINK = ("childcare", "cora", "dblp-acm", "fake-1000", "febrl3", "historical")
# The recipe of docs/migrating.md: --weighted with this threshold and this resolution.
THRESHOLD, RESOLUTION = 0.5, 0.05
# Only a few round settings are tried, as a finer search would fit the recipe to these six sets.
THRESHOLDS_TRIED, RESOLUTIONS_TRIED = (0.5, 0.9), (0.5, 0.2, 0.1, 0.05, 0.01)

recipe = partial(ours, weighted=True, resolution=RESOLUTION)


def _splink_sets(data: Path) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    return (each for each in public.scored_sets(data) if each[0] in SCORED_BY_SPLINK)


def _recipe_beside_components(data: Path) -> Iterator[tuple[str, list[float]]]:
    for name, pairs, truth in _splink_sets(data):
        at_each_threshold = [
            f1_at(method, pairs, truth, threshold)
            for threshold in THRESHOLDS_TRIED
            for method in (recipe, splink_methods.components)
        ]
        components_at_best, _ = best_f1(splink_methods.components, pairs, truth)
        yield name, [*at_each_threshold, components_at_best]


def _recipe_with_one_per_source(data: Path) -> Iterator[Row]:
    for name, pairs, truth in _splink_sets(data):
        if "source" in truth:
            yield [name, f"{f1_at(partial(recipe, one_per='source'), pairs, truth, THRESHOLD):.3f}"]


def _settings_tried(data: Path) -> Iterator[Row]:
    """Give each setting's mean F1, and count the sets on which components does better."""
    sets = list(_splink_sets(data))

    def scores(method: Method, threshold: float) -> list[float]:
        return [f1_at(method, pairs, truth, threshold) for _, pairs, truth in sets]

    for threshold in THRESHOLDS_TRIED:
        components = scores(splink_methods.components, threshold)
        cells = []
        for resolution in RESOLUTIONS_TRIED:
            weighted = scores(partial(ours, weighted=True, resolution=resolution), threshold)
            cells.append(f"{np.mean(weighted):.3f} ({np.less(weighted, components).sum()})")
        yield [f"{threshold:g}", *cells]


def run(bench: Bench) -> None:
    """Print the tables."""
    data = public_data()
    if data is None:
        return
    columns = [f"{name} at {at:g}" for at in THRESHOLDS_TRIED for name in ("recipe", "components")]
    header = ["", *columns, "components, best"]
    bench.table("F1 of the recipe", header, with_mean(_recipe_beside_components(data)))
    header = ["", "the recipe and --one-per"]
    bench.table("F1 with one record per source", header, _recipe_with_one_per_source(data))
    header = ["threshold", *(f"λ = {each:g}" for each in RESOLUTIONS_TRIED)]
    bench.table("Mean F1 (sets lost to components) of each setting", header, _settings_tried(data))
