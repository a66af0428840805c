"""`ask` and `tune --answers` on any engine: load, sample, and learn from the sample alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.objective.model import Model
from corrclust_spark.core.options.judging import EvaluateOptions, TuneOptions
from corrclust_spark.core.reporter import doing, warn
from corrclust_spark.core.rows.table import Table
from corrclust_spark.judge.learning.choice import choose_model
from corrclust_spark.judge.learning.interview import MAX_SHOWN, Interviewer, ask_judge
from corrclust_spark.judge.learning.learner import Learner
from corrclust_spark.judge.learning.prior import shipped_prior
from corrclust_spark.judge.learning.sample import sample_of
from corrclust_spark.judge.tuning.result import Tuning
from corrclust_spark.pipeline.engine import Engine, LoadedInput
from corrclust_spark.pipeline.steps import load, scores_to_tune

# The most answers that the model is fitted to. They are the latest.
MAX_USED = 20_000


def start_learner(
    engine: Engine, tables: Mapping[str, Table], options: EvaluateOptions, tuning: TuneOptions
) -> tuple[LoadedInput, Learner]:
    """Read the input as a run with a model would, and fetch the sample."""
    edges, keys = tables["edges"], tuple(map(",".join, options.read.key_cols or ()))
    model = Model(reads="keys" if keys else "pairs", keys=keys)
    with doing("reading"):
        if found := scores_to_tune(tables, options, tuning):
            model = Model(reads="distances" if found.are_distances else "scores", column=found.name)
        read = replace(options.read, score_col=model.column or None)
        options = replace(options, read=read, objective=replace(options.objective, model=model))
        engine.require_kernels("The model")
        loaded = load(engine, tables, options)
    scores = loaded.figures.scores
    if not scores.rows:
        raise InputError(f"{edges.name} has no pair of two records, so there is nothing to learn.")
    if len(loaded.answers) > MAX_USED:
        warn(f"Only the last {MAX_USED:,} answers are used.")
        loaded = replace(loaded, answers=loaded.answers[-MAX_USED:])
    model = replace(model, span=(scores.least, scores.most)) if model.column else model
    with doing("sampling the pairs"):
        sample = sample_of(engine.around(loaded), model, scores.rows, loaded.answers)
        if not sample.counts.any():
            raise InputError("The rules keep every pair apart, so there is nothing to learn.")
        return loaded, Learner(sample, shipped_prior(), tuning.seed)


def start_interview(
    engine: Engine, tables: Mapping[str, Table], options: EvaluateOptions, tuning: TuneOptions
) -> tuple[Interviewer, Sequence[Answer]]:
    """Fetch all that any question will need. Also returns the answers so far."""
    loaded, learner = start_learner(engine, tables, options, tuning)
    fields, records = loaded.inputs.fields, {}
    if fields:
        shown = learner.limit_records(MAX_SHOWN)
        answered = pa.array([end for own in loaded.answers for end in own[:2]], shown.type)
        with doing("fetching the records"):
            records = dict(
                engine.around(loaded).fields(pa.concat_arrays([shown, answered]).unique())
            )
    else:
        warn("The questions can show only ids. Give the records and their fields in --vertices.")
    has_datasets = loaded.id_type.has_datasets
    interviewer = Interviewer(fields, has_datasets, learner.questions, learner.change, records)
    return interviewer, loaded.answers


def run_learn(
    engine: Engine, tables: Mapping[str, Table], options: EvaluateOptions, tuning: TuneOptions
) -> Tuning:
    """Fit the model to the table "answers", and to those of any judge."""
    loaded, learner = start_learner(engine, tables, options, tuning)
    answers: Sequence[Answer] = loaded.answers
    if tuning.judge is not None:
        answers = ask_judge(learner, answers, tuning.judge, tuning.budget)
    with doing("fitting the model"):
        chosen = choose_model(learner, answers)
    return replace(chosen, read=loaded.figures.stored(), warnings=tuple(engine.reporter.warnings))
