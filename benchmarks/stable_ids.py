"""How many records change their cluster id when 1% of the pairs change."""

from __future__ import annotations

from collections.abc import Iterator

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
    for name, refine in (("r-Pivot", False), ("--refine", True)):
        before = cluster_stream(nights[0], refine=refine).labels
        row: Row = [name, len(before)]
        for previous in (None, before):
            after = cluster_stream(nights[1], refine=refine, previous=previous).labels
            both = before.merge(after, on="id", how="outer", suffixes=("_old", "_new"))
            old, new = both["cluster_id_old"], both["cluster_id_new"]
            moved = (old != new) & old.notna() & new.notna()
            row.append(f"{moved.sum():,} ({moved.mean():.2%})")
        sizes = [both.groupby(keys)["id"].transform("size") for keys in ([old], [new], [old, new])]
        unchanged = (sizes[0] == sizes[2]) & (sizes[1] == sizes[2])
        yield [*row, int((moved & unchanged).sum())]


def run(bench: Bench) -> None:
    """Print the table. The stream engine gives the same ids as Spark, sooner."""
    header = ["", "records", "without --previous", "with it", "of those, in unchanged clusters"]
    bench.table("Records whose cluster id changes", header, _changes(bench))
