"""`corrclust explain`: which cluster is this record in, and why?"""

import argparse
import json
from collections.abc import Callable
from dataclasses import asdict

from corrclust_spark.cli.engines import graph_in_memory
from corrclust_spark.cli.flags import (
    Switch,
    add_engine_flags,
    add_input_flags,
    add_labels_flag,
    add_options,
)
from corrclust_spark.cli.judging import add_objective_flags, judging
from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.options.clustering import PivotOptions
from corrclust_spark.core.options.judging import OBJECTIVE_OPTIONS
from corrclust_spark.core.options.reading import LabelOptions
from corrclust_spark.core.options.tables import ANSWERS, LINK_TABLES
from corrclust_spark.core.ranks import Id
from corrclust_spark.judge.result import JudgedResult
from corrclust_spark.models.lca import Explanation, LocalOracle, Placement

HELP = "say which cluster a record is in and why: in a result, or in r-Pivot with no run"


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    text = "records to explain; with datasets, as DATASET-__-ID"
    parser.add_argument("ids", nargs="+", metavar="ID", help=text)
    parser.add_argument("--json", action=Switch, help="print one object for each record")
    group = parser.add_argument_group("a result, ours or anyone's")
    add_labels_flag(group, "clusters", "explain one record or two in this clustering")
    add_options(group, LabelOptions, omit=["truth_col"])
    add_objective_flags(parser)
    add_options(parser.add_argument_group("r-Pivot, with no --clusters"), PivotOptions)
    add_input_flags(parser, ["vertices"])
    add_engine_flags(parser, default="stream")


def _reason(placed: Placement, name: Callable[[Id], str], rounds: int) -> str:
    if placed.role == "pivot":
        return (
            f"is a pivot, and names its cluster: in round {placed.round} it ranked lower than all "
            "its unsettled neighbours"
        )
    if placed.role == "member":
        return (
            f"joined {name(placed.cluster_id)}, the lowest-ranked pivot among its neighbours, "
            f"which became one in round {placed.round}"
        )
    ended = f"still unsettled after round {rounds}"
    if placed.blocked_by is None:
        return f"is alone: it was {ended}, with no pivot beside it"
    return (
        f"is alone: its neighbour {name(placed.blocked_by)}, {ended}, ranks lower than its pivots"
    )


def describe(found: Explanation, name: Callable[[Id], str], rounds: int) -> str:
    """Put an explanation into plain words."""
    lines = [f"{name(found.id)} {_reason(found, name, rounds)}."]
    together = [other for other in found.neighbours if other.cluster_id == found.cluster_id]
    elsewhere = [other for other in found.neighbours if other.cluster_id != found.cluster_id]
    if len(found.neighbours) < found.degree:
        lines.append(f"Of its {found.degree:,} neighbours, these are the lowest-ranked.")
    if together:
        lines.append(f"Neighbours in its cluster: {', '.join(name(each.id) for each in together)}.")
    if elsewhere:
        lines.append("Neighbours that went elsewhere:")
        lines += [f"  {name(other.id)} {_reason(other, name, rounds)}." for other in elsewhere]
    if not found.degree:
        lines.append("It is in no similar pair.")
    lines.append(
        f"Probes: {found.probes:,} for the answer, {found.total_probes:,} with the neighbours'."
    )
    return "\n".join(lines)


def _explain_result(flags: argparse.Namespace) -> None:
    """Evaluate the clustering, then ask about the records."""
    if len(flags.ids) > 2:
        raise InputError("With --clusters, explain takes one record or two. Ask for each in turn.")
    # Like the seed, the ranks have no say in what holds a result together.
    flags.rank = flags.rank_descending = None
    with judging(flags, [flags.clusters]) as opened:
        tables, scores, _ = opened.evaluate()
        reasons = JudgedResult(tables, scores).explain(*flags.ids)
    print(json.dumps(asdict(reasons)) if flags.json else reasons)


def run(flags: argparse.Namespace) -> None:
    """Explain a result; or index the pairs, then probe them for each record."""
    if flags.clusters is not None:
        _explain_result(flags)
        return
    given = filter(vars(flags).get, (*OBJECTIVE_OPTIONS, *LINK_TABLES, ANSWERS, "cluster_col"))
    for name in [*given, *["engine spark"] * (flags.engine == "spark")]:
        raise InputError(f"--{name.replace('_', '-')} is for a result. Name one in --clusters.")
    options = PivotOptions.of(vars(flags))
    with graph_in_memory(flags, "explain") as (_, loaded, graph):
        from corrclust_spark.stream.index import NeighbourIndex

        index = NeighbourIndex(graph, loaded.id_type)
    for vertex in index.find(flags.ids, flags.input):
        found = LocalOracle(index.neighbours, graph.place.item, options.rounds).explain(vertex)
        if flags.json:
            own = asdict(found)
            others = [index.with_ids(other) for other in own["neighbours"]]
            print(
                json.dumps(
                    index.with_ids(own) | {"neighbours": others, "refined": False}, default=int
                )
            )
        else:
            print(
                describe(found, lambda v: printable(index.id_as_text(int(v))), options.rounds),
                end="\n\n",
            )
    if not flags.json:
        print(
            "This explains the unrefined result. For one that --refine or --previous changed, "
            "add --clusters."
        )
