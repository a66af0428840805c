"""The tables that a command's flags name."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options.clustering import LoadOptions
from corrclust_spark.core.options.tables import (
    ANSWERS,
    MUST_LINK,
    OPTIONAL_TABLES,
    UPDATE,
    clustering,
)
from corrclust_spark.files.inputs import Input, pipe_at
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.text.expected import (
    expect_answers,
    expect_input,
    expect_pairs,
    expect_records,
)


def file_flags(table: str) -> dict[str, str]:
    """Give the argument that sets each of the `FileOptions` of a table."""
    prefix = "" if table == "edges" else f"{table}_"
    return {name: prefix + name for name in FileOptions.declarations()}


def _input(arguments: Mapping[str, Any], table: str, location: str, options: LoadOptions) -> Input:
    read, labels = options.read, options.labels
    if table == "edges":
        expected = expect_input(read)
    elif table == ANSWERS:
        expected = expect_answers(read)
    elif table in OPTIONAL_TABLES and OPTIONAL_TABLES[table].holds_pairs:
        expected = replace(
            expect_pairs(read), keeps_order=table == MUST_LINK and read.skip_bad_rules
        )
    else:
        column = {"truth": labels.truth_col, "vertices": None, UPDATE: None}.get(
            table, labels.cluster_col
        )
        expected = expect_records(read.id_col, column)
        if table == "vertices":
            expected = expected.naming(options.objective.one_per, read.rank)
    own = FileOptions.of({name: arguments.get(flag) for name, flag in file_flags(table).items()})
    prefix = "" if table == "edges" else f"{table.replace('_', '-')}-"
    return Input(location, replace(own, prefix=prefix), expected, read.id_type)


def inputs_in(
    arguments: Mapping[str, Any], options: LoadOptions, clusters: Sequence[str] = ()
) -> dict[str, Input]:
    """Describe the pairs as "edges", any optional tables, and these clusterings."""
    if arguments["input"] is None:
        raise InputError("Name the table of pairs with --input.")
    named = {name: arguments.get(name) for name in (*OPTIONAL_TABLES, "truth")}
    inputs = {
        name: _input(arguments, name, location, options)
        for name, location in ({"edges": arguments["input"]} | named).items()
        if location is not None
    }
    for at, location in enumerate(clusters):
        inputs[clustering(at)] = _input(arguments, "clusters", location, options)
    pipes = [os.path.realpath(pipe) for own in inputs.values() if (pipe := pipe_at(own.location))]
    if len(set(pipes)) < len(pipes):
        raise InputError(
            "Two tables name one pipe, which can be read only once. Save one as a file."
        )
    return inputs
