"""`corrclust lp`: solves the LP relaxation, for `cluster --lp-solution` and as a lower bound."""

import argparse
import json

from corrclust_spark.cli.engines import graph_in_memory
from corrclust_spark.cli.flags import add_folder_flags, add_input_flags, add_options, flag_type
from corrclust_spark.cli.output import WriteOptions, claim_folder
from corrclust_spark.core.errors import InputError, require
from corrclust_spark.core.names import DATASET
from corrclust_spark.core.objective.lp_rounding import X
from corrclust_spark.core.options.clustering import ScratchOptions
from corrclust_spark.core.options.declarations import parse_count
from corrclust_spark.core.progress import activity
from corrclust_spark.core.results.summary import FORMAT_VERSION, VERSION
from corrclust_spark.core.secrets import without_secrets
from corrclust_spark.pipeline.engine import Counted

HELP = "solve the LP relaxation of a graph whose connected components are small"
MAX_COMPONENT = 100
BYTES_PER_EDGE = 64


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add_folder_flags(parser, "where the distances go")
    text = f"refuse a component of more vertices than this (default {MAX_COMPONENT})"
    parser.add_argument(
        "--max-component",
        type=flag_type(parse_count),
        default=MAX_COMPONENT,
        metavar="N",
        help=text,
    )
    add_options(parser, ScratchOptions)
    parser.set_defaults(engine="stream")
    add_input_flags(parser, ["vertices"])


def run(flags: argparse.Namespace) -> None:
    """Solve, publish the distances, and print the value."""
    require("corrclust lp", "lp", "highspy", "scipy")
    if flags.output is None:
        raise InputError("Name the folder for the distances with --output.")
    writing = WriteOptions(output=flags.output, overwrite=bool(flags.overwrite))
    with (
        graph_in_memory(flags, "corrclust lp") as (engine, loaded, graph),
        claim_folder(engine, writing) as output,
    ):
        import pyarrow as pa

        from corrclust_spark.arrays.graph import edges_in_memory
        from corrclust_spark.kernels.bounds.lp import solve

        ends = edges_in_memory(graph, BYTES_PER_EDGE, "The LP", "give it a part of the graph")
        # In rank order, the solver's choice among optima does not depend on the order of the rows.
        first, second = (graph.place[end] for end in ends)
        with activity("solving the LP"):
            found = solve(first, second, len(graph.ids), flags.max_component)
        columns: dict[str, pa.Array] = {}
        for name, side, end in (("src", "l", found.first), ("dst", "r", found.second)):
            *dataset, own = loaded.id_type.for_users(graph.ids.take(graph.order[end])).values()
            columns |= {f"{DATASET}_{side}": each for each in dataset} | {name: own}
        figures = {
            "format_version": FORMAT_VERSION,
            "version": VERSION,
            "vertices": len(graph.ids),
            "components": found.components,
            "distances": len(found.x),
            "lp_value": found.value,
        }
        table = pa.table(columns | {X: found.x})
        output.publish(Counted(table, len(table)), lambda: json.dumps(figures, indent=2) + "\n")
    print(f"LP value   {found.value:.10g}, a lower bound on the cost of any clustering")
    name = without_secrets(flags.output)
    print(f"output     {name}: {len(found.x):,} distances below 1, for --lp-solution")
