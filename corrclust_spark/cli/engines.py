"""Starts the engine that the flags name. No other part of a command knows which it is."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from corrclust_spark.cli.inputs import inputs_in
from corrclust_spark.cli.output import WriteOptions
from corrclust_spark.cli.overlaps import refuse_overlaps
from corrclust_spark.cli.session import paths_are_local, spark_session
from corrclust_spark.core.errors import STREAM_MODULES, InputError, RunError, require
from corrclust_spark.core.options.clustering import ClusterOptions, LoadOptions
from corrclust_spark.core.reporter import doing
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.files.inputs import Input, table_name
from corrclust_spark.files.publish import Publication
from corrclust_spark.files.source import local_files
from corrclust_spark.files.text.long_lines import refuse_long_lines
from corrclust_spark.pipeline.engine import Engine
from corrclust_spark.pipeline.steps import load
from corrclust_spark.spark.runtime.failures import (
    as_input_errors,
    memory_error,
    root_cause,
    text_of,
)

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from corrclust_spark.arrays.graph import Graph
    from corrclust_spark.stream.load import Loaded

_FILES = "opening or writing files"


@contextmanager
def _explained(spark: SparkSession, inputs: Iterable[Input]) -> Iterator[None]:
    """Say why Spark failed. If it lacked memory, first see whether a line of text is to blame."""
    from corrclust_spark.spark.read.files import source_of
    from corrclust_spark.spark.runtime.settings import is_local

    local = is_local(spark)
    try:
        with as_input_errors("an input"):
            yield
    except (InputError, RunError, MemoryError):
        raise
    except Exception as error:
        text = text_of(error)
        if (failure := memory_error(text, local)) is None:
            if type(error).__module__.startswith(("py4j", "pyspark")):
                raise RunError(
                    f"Spark failed: {root_cause(text)}\n--verbose shows the whole trace."
                ) from error
            raise
        for given in inputs:
            try:
                source = source_of(spark, given)
            except Exception:  # A table of the catalog, or the JVM is gone.
                continue
            with suppress(OSError, EOFError):
                refuse_long_lines(source)
        raise failure from error


def _check_local_paths(inputs: Iterable[Input], output: WriteOptions | None) -> None:
    """Refuse what is wrong with local paths, without waiting for Spark to start."""
    for given in inputs:
        if given.table is None and LocalFiles.path_of(given.location):
            given.source(local_files)
    if output and table_name(output.output) is None and LocalFiles.path_of(output.output):
        target = Publication(output.output, *local_files(output.output), output.output_format)
        target.refuse_existing(output.overwrite)


@contextmanager
def started(
    flags: argparse.Namespace,
    options: LoadOptions,
    inputs: Mapping[str, Input],
    output: WriteOptions | None = None,
) -> Iterator[Engine]:
    """Run the engine for the length of a block, unless the flags would write over the `inputs`."""
    if flags.engine == "stream":
        require("The stream engine", "stream", *STREAM_MODULES)
        from corrclust_spark.stream.engine import StreamEngine

        with StreamEngine(options.scratch).running() as stream, doing(_FILES):
            refuse_overlaps(stream, flags, inputs.values())
            yield stream
        return
    # A dry run replaces nothing, and clears no other run's scratch.
    written = None if options.nightly.dry_run else output
    if paths_are_local(flags):
        # --previous may name the output of the first night.
        _check_local_paths([own for name, own in inputs.items() if name != "previous"], written)
    names_a_table = any(given.table is not None for given in inputs.values()) or bool(
        output and table_name(output.output)
    )
    with spark_session(flags, names_a_table) as session, _explained(session, inputs.values()):
        from corrclust_spark.spark.engine import SparkEngine

        spark = SparkEngine(session, options.scratch, written.output if written else "")
        with spark.running(), doing(_FILES):
            refuse_overlaps(spark, flags, inputs.values())
            yield spark


@contextmanager
def graph_in_memory(
    flags: argparse.Namespace, purpose: str
) -> Iterator[tuple[Engine, Loaded, Graph]]:
    """List the similar pairs on the stream engine, for a command that needs them on one machine."""
    options = ClusterOptions.of(vars(flags))
    inputs = inputs_in(vars(flags), options)
    require(purpose, "stream", *STREAM_MODULES)
    from corrclust_spark.arrays.graph import with_pairs

    with started(flags, options, inputs) as engine:
        tables = {name: engine.open(given) for name, given in inputs.items()}
        loaded: Any = load(engine, tables, options, options.pivot.seed)
        if loaded.figures.buckets:
            loaded.figures.buckets.require_pairs(purpose)
        yield engine, loaded, with_pairs(loaded.graph)
