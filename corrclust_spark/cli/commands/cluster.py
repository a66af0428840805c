"""`corrclust cluster`: its flags, and the summary that it prints."""

import argparse
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict, astuple, replace

from corrclust_spark.cli.engines import started
from corrclust_spark.cli.flags import add_engine_flags, add_input_flags, add_options
from corrclust_spark.cli.inputs import inputs_in
from corrclust_spark.cli.output import FolderOutput, WriteOptions, check_side_file, write_side_file
from corrclust_spark.cli.previous import keep_history, open_previous
from corrclust_spark.cli.run_settings import with_files
from corrclust_spark.core.errors import InputError, counted, printable
from corrclust_spark.core.names import HISTORY_TABLES
from corrclust_spark.core.options.clustering import ClusterOptions, PivotOptions, RefineOptions
from corrclust_spark.core.options.nightly import NightlyOptions
from corrclust_spark.core.options.tables import OPTIONAL_TABLES
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.scores import format_objective
from corrclust_spark.core.results.summary import Summary
from corrclust_spark.core.secrets import without_secrets
from corrclust_spark.files.inputs import Input, table_name
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.publish_table import TablePublication
from corrclust_spark.files.source import COLUMNAR_FORMATS, TEXT_FORMATS, format_by_name
from corrclust_spark.pipeline.cluster import run_cluster
from corrclust_spark.pipeline.engine import Counted, Engine, Output

HELP = "group records from a table of similar pairs, or of shared keys"


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("--config", metavar="FILE", help="TOML whose keys are these flags' names")
    add_options(parser.add_argument_group("output"), WriteOptions)
    add_options(parser.add_argument_group("every night"), NightlyOptions)
    add_options(parser.add_argument_group("r-Pivot"), PivotOptions)
    add_options(parser.add_argument_group("refinement"), RefineOptions)
    add_input_flags(parser, OPTIONAL_TABLES)
    add_engine_flags(parser)


def describe(summary: Summary, output: str) -> str:
    """Format the few lines that end a run."""
    lines = {}
    if summary.scored_rows is not None:
        lines["threshold"] = f"{summary.passing_rows:,} of {summary.scored_rows:,} rows passed"
    if found := summary.buckets:
        lines["buckets"] = counted(found.shared, "shared key")
        lines["buckets"] += "".join(f", the largest {printable(str(b))}" for b in found.largest[:1])
        if found.max_bucket is not None:
            lines["ignored"] = (
                f"{counted(found.ignored, 'key')} over --max-bucket {found.max_bucket}"
            )
    lines |= {
        "records": f"{summary.vertices:,}",
        "clusters": f"{summary.clusters:,}, the largest of {summary.largest_cluster:,}",
    }
    if summary.cost is not None:
        lines["records"] += f", in {summary.edges:,} distinct similar pairs"
        lines["cost"] = (
            f"{summary.cost:,} = {summary.cut_edges:,} similar pairs cut"
            f" + {summary.missing_pairs:,} other pairs joined"
        )
    if summary.cost_before_refine is not None:
        passes = counted(summary.refine_passes or 0, "pass", "es")
        lines["refined"] = f"from a cost of {summary.cost_before_refine:,}, in {passes}"
    if summary.objective is not None:
        at = "" if summary.resolution is None else f" at resolution {summary.resolution:g}"
        after, before = map(
            format_objective, (summary.objective, summary.objective_before_refine or 0)
        )
        lines["objective"] = f"{after}{at}, from {before}"
    if summary.weights is not None:
        lines["weights"] = summary.weights
    rules = [f"one per {summary.one_per}"] if summary.one_per is not None else []
    for kind, rows in (("must-link", summary.must_links), ("cannot-link", summary.cannot_links)):
        rules += [] if rows is None else [counted(rows, kind)]
    rules += [f"{summary.skipped_rules:,} skipped"] if summary.skipped_rules else []
    if rules:
        lines["rules"] = ", ".join(rules)
    if summary.answers is not None:
        lines["answers"] = str(summary.answers)
    if update := summary.update:
        pairs = counted(update.searched_pairs, "pair")
        lines["searched"] = f"{counted(update.searched_records, 'record')} and {pairs}, " + (
            "in a whole run" if update.whole_run else f"around {update.changed:,} that changed"
        )
    if not update or update.whole_run:
        settled = f"{summary.unsettled:,} left unsettled" if summary.unsettled else "all settled"
        lines["rounds"] = f"{summary.rounds_run} of at most {summary.rounds:,}, {settled}"
    lines["guarantee"] = summary.guarantee
    if summary.id_changes is not None:
        counts = asdict(summary.id_changes).items()
        lines["ids"] = ", ".join(f"{count:,} {change}" for change, count in counts)
    if summary.record_changes is not None:
        lines["changed"] = str(summary.record_changes)
    if summary.history is not None:
        changes, redirects = astuple(summary.history)
        lines["history"] = f"{counted(changes, 'change')}, {counted(redirects, 'redirect')}"
    if summary.skipped_rows:
        lines["skipped"] = f"{summary.skipped_rows:,} bad rows"
    lines["output"] = f"{without_secrets(output)} ({sum(summary.seconds.values()):.1f} s)"
    return "\n".join(f"{name:<10} {text}" for name, text in lines.items())


def _warn_of_name(engine: Engine, writing: WriteOptions) -> None:
    """Warn if the name of the output folder suggests another format."""
    named, written = format_by_name(engine.files_for(writing.output)[1]), writing.output_format
    if named is not None and named != written and written in (*COLUMNAR_FORMATS, *TEXT_FORMATS):
        warn(
            f"Despite its name, {writing.output} will be a folder of {written} files. "
            f"For {named} files in it, add --output-format {named}."
        )


def _output(
    engine: Engine, writing: WriteOptions, flags: argparse.Namespace, inputs: Iterable[Input]
) -> Output:
    if (name := table_name(writing.output)) is not None:
        given = writing.output_format if "output_format" in flags else None
        table = TablePublication(engine.catalog, name, given, bool(flags.history))
        if any(own.table and table.is_named(own.table) for own in inputs):
            raise InputError(f"The output {name} is also an input. Choose another --output.")
        return table
    _warn_of_name(engine, writing)
    return FolderOutput(engine, writing)


def run(flags: argparse.Namespace) -> None:
    """Cluster, pass the gate, publish, and print the summary."""
    options, writing = ClusterOptions.of(vars(flags)), WriteOptions.of(vars(flags))
    nightly, inputs = options.nightly, inputs_in(vars(flags), options)
    if not (writing.output or nightly.dry_run):
        raise InputError("Name the folder for the clusters with --output.")
    with started(flags, options, dict(inputs), writing) as engine, ExitStack() as stack:
        previous, output = inputs.pop("previous", None), None
        tables = {name: engine.open(given) for name, given in inputs.items()}
        if writing.output:
            output = _output(engine, writing, flags, inputs.values())
        if writing.summary is not None:
            check_side_file(engine, "--summary", writing.summary)
        if output and not nightly.dry_run:
            stack.enter_context(output.claimed(writing.overwrite))
        last_night, earlier = open_previous(engine, previous, output, nightly)
        if output and nightly.history is not False:
            own = replace(inputs["edges"], location=writing.output, options=FileOptions())
            keep_history(engine, own, last_night, earlier)
        done = run_cluster(
            engine, tables | last_night, options, writing.cost, earlier, needs_summary=True
        )

        def summary() -> Summary:
            own = with_files(done.summary(writing.cost), vars(flags), inputs)
            return replace(own, spreadsheet_safe=writing.spreadsheet_safe)

        final, published = summary(), None
        if output and not nightly.dry_run:
            rows = astuple(final.history) if final.history else ()
            history = {
                name: Counted(done.history[name], count)
                for name, count in zip(HISTORY_TABLES, rows, strict=False)
            }
            output.publish(
                Counted(done.labels, final.vertices), lambda: summary().to_json(), history
            )
            stack.close()
            final, published = summary(), writing.output
        if writing.summary is not None:
            write_side_file(engine, "--summary", writing.summary, final.to_json(), published)
    print(describe(final, published or "none, as this is a dry run"))
    if final.refusal:
        raise InputError(final.refusal)
