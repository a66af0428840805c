"""How many records change their cluster id when 1% of the pairs change."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import graphs
from benchmarks.bench import Bench, Row
from corrclust_spark import cluster_stream


def _changes(bench: Bench) -> Iterator[Row]:
    # Half a percent of the pairs are new tonight, and as many are gone.
    pairs = pd.DataFrame(np.column_stack(graphs.planted(bench.scale / 5)), columns=["src", "dst"])
    draw = np.random.default_rng(0).random(len(pairs))
    nights = pairs[draw > 0.005], pairs[draw < 0.995]
    plain, refined = (cluster_stream(nights[0], refine=on).labels for on in (False, True))
    ways: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
        "r-Pivot": (plain, {}),
        "r-Pivot, --previous": (plain, {"previous": plain}),
        "--refine": (refined, {"refine": True}),
        "--refine, --previous": (refined, {"refine": True, "previous": refined}),
        "--warm-start": (refined, {"warm_start": True, "previous": refined}),
    }
    for name, (before, options) in ways.items():
        after = cluster_stream(nights[1], **options)
        both = before.merge(after.labels, on="id", how="outer", suffixes=("_old", "_new"))
        old, new = both["cluster_id_old"], both["cluster_id_new"]
        moved = (old != new) & old.notna() & new.notna()
        sizes = [both.groupby(keys)["id"].transform("size") for keys in ([old], [new], [old, new])]
        unchanged = (sizes[0] == sizes[2]) & (sizes[1] == sizes[2])
        share = f"{moved.sum():,} ({moved.mean():.2%})"
        yield [name, len(before), share, int((moved & unchanged).sum()), after.summary().cost]


def run(bench: Bench) -> None:
    """Print the table. The stream engine gives the same ids as Spark, sooner."""
    header = ["", "records", "changed ids", "of those, in unchanged clusters", "cost"]
    bench.table("Records whose cluster id changes", header, _changes(bench))
