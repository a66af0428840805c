"""`tune` on any engine: load, restrict to the labelled records' surroundings, and search there."""

import math
from collections.abc import Mapping
from dataclasses import replace

from corrclust_spark.core.options.judging import EvaluateOptions, TuneOptions
from corrclust_spark.core.reporter import doing
from corrclust_spark.core.rows.table import Table
from corrclust_spark.core.schema.score_column import TunedScores
from corrclust_spark.judge.scoring import EACH_LABELLED
from corrclust_spark.judge.tuning.neighbourhood import Whole, neighbourhood_of
from corrclust_spark.judge.tuning.result import Tuning
from corrclust_spark.judge.tuning.search import choose_settings
from corrclust_spark.pipeline.engine import Engine
from corrclust_spark.pipeline.learn import run_learn
from corrclust_spark.pipeline.steps import load, require_records, scores_to_tune


def _passing_all(options: EvaluateOptions, found: TunedScores) -> EvaluateOptions:
    """Read the scores as weights that all pass. They are named only if a run needs that."""
    read, name, distances = (
        options.read,
        None if found.is_default else found.name,
        found.are_distances,
    )
    read = replace(read, max_distance=math.inf) if distances else replace(read, threshold=-math.inf)
    objective = replace(options.objective, weighted=True)
    return replace(options, read=replace(read, score_col=name), objective=objective)


def run_tune(
    engine: Engine, tables: Mapping[str, Table], options: EvaluateOptions, tuning: TuneOptions
) -> Tuning:
    """Choose settings for the table "edges": by the table "truth", or else by answers."""
    if "truth" not in tables:
        return run_learn(engine, tables, options, tuning)
    with doing("reading"):
        if found := scores_to_tune(tables, options, tuning):
            options = _passing_all(options, found)
        loaded = load(engine, tables, options)
        if "vertices" in tables:
            require_records(loaded, "vertices", "truth", EACH_LABELLED)
    inputs, name, passes_all = loaded.inputs, tables["edges"].name, options.read.similar
    whole = Whole(name, loaded.figures.scores, inputs.score_col, passes_all, inputs.has_floats)
    with doing("fetching the pairs around the labelled records"):
        around = neighbourhood_of(engine.around(loaded), whole, tables["truth"].name)
    chosen = choose_settings(around, whole, options.read.score_col)
    return replace(chosen, read=loaded.figures.stored(), warnings=tuple(engine.reporter.warnings))
