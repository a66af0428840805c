"""Splink's two ways from scored pairs to clusters, on DuckDB, through its public functions."""

from __future__ import annotations

import logging

import pandas as pd
from splink import DuckDBAPI, Linker, SettingsCreator
from splink.clustering import cluster_pairwise_predictions_at_threshold

logging.getLogger("splink").setLevel(logging.ERROR)


def components(pairs: pd.DataFrame, records: pd.DataFrame, threshold: float) -> pd.Series:
    """Label each of the [id] by its connected component among the [src, dst, score] that pass."""
    edges = pairs.set_axis(["id_l", "id_r", "match_probability"], axis=1)
    clusters = cluster_pairwise_predictions_at_threshold(
        records[["id"]], edges, DuckDBAPI(), "id", threshold_match_probability=threshold
    )
    return clusters.as_pandas_dataframe().set_index("id")["cluster_id"]


def best_links(pairs: pd.DataFrame, records: pd.DataFrame, threshold: float) -> pd.Series:
    """Label each of the [id, source] by `cluster_using_single_best_links`, with default ties."""
    source = records.set_index("id")["source"].astype(str)
    table = pd.DataFrame({"unique_id": source.index, "source_dataset": source.to_numpy()})
    edges = pairs.set_axis(["unique_id_l", "unique_id_r", "match_probability"], axis=1)
    for side in "lr":
        edges[f"source_dataset_{side}"] = edges[f"unique_id_{side}"].map(source)
    api = DuckDBAPI()
    settings = SettingsCreator(link_type="link_and_dedupe")
    linker = Linker(api.register(table), settings, log_level=logging.ERROR)
    clusters = linker.clustering.cluster_using_single_best_links(
        linker.table_management.register_table_predict(api.register(edges)),
        duplicate_free_datasets=sorted(set(source)),
        threshold_match_probability=threshold,
    )
    return clusters.as_pandas_dataframe().set_index("unique_id")["cluster_id"]
