"""Usage: python -m benchmarks.leiden PAIRS OUTPUT. From pairs to labels by igraph's Leiden."""

import random
import sys
from pathlib import Path

import pandas as pd

from benchmarks import public

if __name__ == "__main__":
    random.seed(0)
    labels = public.leiden(public.as_igraph(public.pairs_in(Path(sys.argv[1]))))
    Path(sys.argv[2]).parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"cluster_id": labels}).to_parquet(sys.argv[2])
