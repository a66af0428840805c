"""The report's figures as SVG, by Matplotlib and NetworkX. No text of the user's goes into them."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Callable, Sequence
from functools import wraps
from itertools import combinations
from typing import Any, ParamSpec

import matplotlib
import networkx
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from corrclust_spark.core.scores import Scores
from corrclust_spark.core.summary import Round
from corrclust_spark.report.drawing import NEIGHBOURS_DRAWN, Drawing

# From Okabe and Ito's palette, which survives colour blindness.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
COLOURS = {
    "member": "#0072b2",
    "weakest": "#e69f00",
    "outside": "#e3e6ea",
    "edge": "#8fa6b8",
    "cut": "#d55e00",
    "missing": "#a2449b",
}
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "corrclust",
    "font.family": "sans-serif",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
Given = ParamSpec("Given")


def _as_svg(draw: Callable[Given, Figure]) -> Callable[Given, str]:
    """Make a figure's function return SVG, leaving the caller's Matplotlib settings as they are."""

    @wraps(draw)
    def drawn(*args: Given.args, **kwargs: Given.kwargs) -> str:
        text = io.StringIO()
        with matplotlib.rc_context(_STYLE):
            unnamed = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            draw(*args, **kwargs).savefig(text, format="svg", metadata=unnamed)
        svg = text.getvalue()
        return re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg[svg.index("<svg") :])

    return drawn


def _counts_chart(x_label: str, y_label: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(6, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.set_yscale("symlog", linthresh=1, linscale=0.4)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.grid(axis="y", color="#e3e6ea")
    axes.set_axisbelow(True)
    return figure, axes


@_as_svg
def size_chart(scores: Sequence[Scores]) -> Figure:
    """Chart the clusters by size, with a colour for each clustering."""
    figure, axes = _counts_chart("records in the cluster, up to", "clusters")
    for i, own in enumerate(scores):
        width = 0.8 / len(scores)
        places = [size.largest.bit_length() - 1.4 + (i + 0.5) * width for size in own.sizes]
        axes.bar(
            places, [size.clusters for size in own.sizes], width, color=SERIES[i % len(SERIES)]
        )
    count = max((size.largest.bit_length() for own in scores for size in own.sizes), default=1)
    ticks = range(0, count, count // 12 + 1)
    axes.set_xticks(ticks, [f"{2**bits:,}" for bits in ticks])
    return figure


@_as_svg
def progress_chart(progress: Sequence[Round]) -> Figure:
    """Chart the live edges, the new pivots and the unsettled vertices of each round."""
    figure, axes = _counts_chart("round", "count")
    shown = progress[:: len(progress) // 200 + 1]
    names = {"live_edges": "live edges", "pivots": "new pivots", "unsettled": "left unsettled"}
    for (field, label), colour in zip(names.items(), SERIES, strict=False):
        values = [getattr(step, field) for step in shown]
        axes.plot([step.round for step in shown], values, "o-", ms=4, color=colour, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False)
    return figure


def _layout(lines: dict[str, list[tuple[int, int]]], inside: int, count: int) -> list[Any]:
    """Place the members by their distances, and the neighbours on a ring, near their links."""
    graph = networkx.Graph()
    graph.add_edges_from(lines["edge"], weight=1.0)
    graph.add_edges_from(lines["missing"], weight=1.8)
    members = networkx.kamada_kawai_layout(graph)
    at = [members[v] for v in range(inside)]
    ring = list(networkx.circular_layout(range(3 * NEIGHBOURS_DRAWN), scale=1.3).values())
    for v in range(inside, count):
        linked = [at[u] for u, other in lines["cut"] if other == v]
        reach = [sum(math.dist(place, end) for end in linked) for place in ring]
        at.append(ring.pop(reach.index(min(reach))))
    return at


@_as_svg
def cluster_figure(drawing: Drawing) -> Figure:
    """Draw a cluster. Its records are numbered from 1: the members, then the neighbours."""
    records, inside = [*drawing.members, *drawing.neighbours], len(drawing.members)
    lines: dict[str, list[tuple[int, int]]] = {"missing": [], "edge": [], "cut": []}
    for u, v in combinations(range(len(records)), 2):
        similar = frozenset((records[u], records[v])) in drawing.edges
        if v < inside:
            lines["edge" if similar else "missing"].append((u, v))
        elif similar and u < inside:
            lines["cut"].append((u, v))
    at = _layout(lines, inside, len(records))

    figure = Figure(figsize=(4.4, 3.6))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    axes.margins(0.07)
    thin = 1.3 if len(records) < 16 else 0.6
    for kind, pairs in lines.items():
        # One path for each kind, with gaps, is far smaller than a path for each line.
        xs, ys = ([c for u, v in pairs for c in (at[u][i], at[v][i], math.nan)] for i in (0, 1))
        style = ":" if kind == "missing" else "-"
        axes.plot(xs, ys, style, color=COLOURS[kind], linewidth=thin, alpha=0.8, zorder=1)
    weak = drawing.stats["weakest_member_edges"] < drawing.stats["size"] - 1
    kinds = [
        "weakest" if weak else "member",
        *["member"] * (inside - 1),
        *["outside"] * len(drawing.neighbours),
    ]
    xs, ys = ([at[v][i] for v in range(len(records))] for i in (0, 1))
    axes.scatter(xs, ys, s=190, c=[COLOURS[kind] for kind in kinds], edgecolors="white", zorder=2)
    for v, kind in enumerate(kinds):
        ink = "white" if kind == "member" else "#1c2530"
        axes.text(xs[v], ys[v], str(v + 1), color=ink, size=7.5, ha="center", va="center_baseline")
    return figure
