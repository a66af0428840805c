"""The first steps, which all commands share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from corrclust_spark.core.errors import InputError, counted
from corrclust_spark.core.objective.guarantee import PLAIN_RESOLUTION
from corrclust_spark.core.objective.scale import Scale
from corrclust_spark.core.objective.threshold import Band, ScoreRange, warn_of_scale
from corrclust_spark.core.objective.worths import ScoreWeights, Weights, fit_weights
from corrclust_spark.core.options.clustering import LoadOptions, RefineOptions
from corrclust_spark.core.options.judging import OBJECTIVE_OPTIONS, TuneOptions
from corrclust_spark.core.options.tables import ANSWERS
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.figures import ReadFigures
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.rows.bad_rows import EXAMPLES, quoted_ids
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.role_check import warn_of_repeated_records
from corrclust_spark.core.rows.table import Table
from corrclust_spark.core.schema.columns import end_columns
from corrclust_spark.core.schema.score_column import TunedScores, score_to_tune
from corrclust_spark.core.schema.served import positions_in
from corrclust_spark.pipeline.answers import read_answers, with_answers
from corrclust_spark.pipeline.engine import Engine, LoadedInput, Ruled, RuledInput, Solution


class Solved(NamedTuple):
    """What a whole run or an update has read and found."""

    inputs: Inputs[Any]
    read: ReadFigures
    weights: Weights
    solution: Solution


def load(
    engine: Engine, tables: Mapping[str, Table], options: LoadOptions, seed: int | None = None
) -> LoadedInput:
    """Read the table "edges", any of the optional tables, and any clusterings to judge."""
    inputs = Inputs.of(tables, options)
    answers = read_answers(engine, inputs) if ANSWERS in tables else None
    loaded = engine.load(inputs, seed)
    figures = loaded.figures
    rows = {name: own for name, own in figures.rows.items() if name in tables}
    if inputs.vertices and "vertices" in rows:
        repeats = rows["vertices"].used - figures.listed
        warn_of_repeated_records(inputs.vertices, tables["edges"], repeats)
    found = checked_scores(inputs, figures.scores, loaded.bands)
    loaded = replace(loaded, figures=replace(figures, rows=rows, scores=found))
    if options.read.skip_bad_rules and inputs.links:
        loaded = without_contradictions(loaded)
    return with_answers(loaded, *answers) if answers else loaded


def checked_scores(
    inputs: Inputs[Any], found: ScoreRange, bands: Callable[[], Iterable[Band]]
) -> ScoreRange:
    """Add the `bands` if the scale needs them, and warn if the threshold is off that scale."""
    options = inputs.options
    if (threshold := inputs.threshold) and options.read.similar:
        name = inputs.score_col or ""
        if options.objective.weighted and found.rows and not Scale.known(threshold, name, found):
            found = replace(found, bands=tuple(sorted(bands())))
        warn_of_scale(options.read.similar, found.without_padding())
    return found


def without_contradictions(loaded: Ruled) -> Ruled:
    """Drop the links that contradict, and count them with the bad rows of their tables."""
    figures, tables = loaded.figures, loaded.inputs.tables
    skipped = sum(figures.rows[name].bad for name in loaded.inputs.links)
    for name, pairs in loaded.contradictions().to_drop().items():
        if pairs:
            shown = "; ".join(map(quoted_ids, pairs[:EXAMPLES]))
            warn(
                f"Skipped {counted(len(pairs), 'link')} of {tables[name].name} for contradicting "
                f"the other rules, such as: {shown}."
            )
            loaded, skipped = loaded.without_links(name, pairs), skipped + len(pairs)
    return replace(loaded, figures=replace(figures, skipped_rules=skipped))


def scores_to_tune(
    tables: Mapping[str, Table], options: LoadOptions, tuning: TuneOptions
) -> TunedScores | None:
    """Find any scores of the table "edges", for a command that has no threshold yet."""
    edges, read, records = (
        tables["edges"],
        options.read,
        tables.get("vertices", tables.get("truth")),
    )
    warn(*edges.warnings)
    if read.key_cols is not None:
        return None
    ends = end_columns(edges.header, read, records.header if records else None)
    return score_to_tune(edges.header, read.score_col, tuning.distances, positions_in(ends.served))


def weights_for(loaded: RuledInput, earlier: StoredRun | None, may_widen: bool) -> Weights:
    """Fit the worths to the scores, or keep the scale that an `earlier` run fitted to them.

    If the scale `may_widen`, it is fitted anew once it no longer covers the scores.
    """
    inputs, found = loaded.inputs, loaded.figures.scores
    objective, name = inputs.options.objective, inputs.score_col
    weights = fit_weights(objective, inputs.threshold, name or "", found)
    scale = earlier and earlier.scale_for(inputs.options.read, name)
    if scale and isinstance(weights, ScoreWeights):
        if not may_widen and weights.scale.best > scale.best:
            warn("Some scores are better than any on the run's scale, and count as its best.")
        if not may_widen or scale.covers(weights.scale):
            weights = replace(weights, scale=scale)
    warn(*weights.warnings(found))
    return weights


def recorded_options(inputs: Inputs[Any]) -> dict[str, Any]:
    """List the options that were set, with the columns that a later guess might miss."""
    read, objective = inputs.options.read, inputs.options.objective
    options = read.changed() | objective.changed(OBJECTIVE_OPTIONS)
    options["score_col"] = inputs.score_col if objective.weight_col is None else None
    options["resolution"] = objective.stated_resolution if objective.refine else None
    if objective.model is not None:
        model = replace(objective.model, column=read.score_col or "")
        options |= {"model": model.stored(), "score_col": None}
    if inputs.ends.keys and read.id_col is None:
        options["id_col"] = inputs.ends.id_name
    return {name: value for name, value in options.items() if value is not None}


def departure_of(objective: RefineOptions, figures: ReadFigures) -> str | None:
    """Say why the paper's bound does not hold, if refinement solves another problem."""
    if objective.one_per is not None or any(figures.links.values()) or figures.held_answers:
        return "none on the cost: every rule holds, and refinement lowers the objective"
    if objective.has_weights:
        return "none on the cost: refinement lowers the weighted objective"
    if (resolution := objective.resolution) != PLAIN_RESOLUTION:
        return f"none on the cost: refinement lowers the objective at resolution {resolution:g}"
    return None


def require_records(loaded: LoadedInput, table: str, source: str, remedy: str) -> None:
    """Refuse a table that lacks some of the records of another."""
    count, examples = loaded.lacking(table, source)
    if count:
        tables = loaded.inputs.tables
        raise InputError(
            f"{tables[table].name} lacks {count:,} of the records in {tables[source].name}, "
            f"such as {quoted_ids(examples)}.\n{remedy}"
        )
