"""The report's figures as SVG, by Matplotlib and NetworkX. No text of the user's goes into them."""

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

from corrclust_spark.core.results.scores import Scores
from corrclust_spark.core.results.summary import Round
from corrclust_spark.core.results.trials import Trial
from corrclust_spark.report.cards import Card
from corrclust_spark.report.drawing import NEIGHBOURS_DRAWN

# From Okabe and Ito's palette, which survives colour blindness.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
COLOURS = {
    "member": "#0072b2",
    "weakest": "#f6d28a",
    "outside": "#e3e6ea",
    "edge": "#0072b2",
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


@_as_svg
def threshold_chart(trials: Sequence[Trial], chosen: Trial, weighted: bool) -> Figure:
    """Chart F1 at each threshold: for each resolution with or without weights, and components."""
    figure = Figure(figsize=(6.6, 4.2), layout="constrained")
    axes, colours = figure.subplots(), iter(SERIES)
    thresholds = list(dict.fromkeys(trial.threshold for trial in trials))
    shown = [trial for trial in trials if trial.weighted == weighted or trial.resolution is None]
    for resolution in dict.fromkeys(trial.resolution for trial in shown):
        scores = [trial.f1 for trial in shown if trial.resolution == resolution]
        if resolution is None:
            axes.plot(scores, ".--", color="#1c2530", label="components")
        else:
            axes.plot(scores, ".-", ms=4, color=next(colours), label=f"resolution {resolution:g}")
    if chosen.weighted == weighted:
        (low, high), at = chosen.f1_interval, thresholds.index(chosen.threshold)
        reach = [[chosen.f1 - low], [high - chosen.f1]]
        axes.errorbar(
            at, chosen.f1, reach, fmt="*", ms=14, color="#1c2530", capsize=4, label="chosen"
        )
    axes.set_xticks(
        range(len(thresholds)), [f"{at:.15g}" for at in thresholds], rotation=90, size=8
    )
    # The choice is made near the top, so the poorest settings may fall off the chart.
    least = max(min(trial.f1 for trial in trials), chosen.f1 - 0.35)
    axes.set(ylabel="estimated F1", ylim=(min(least, chosen.f1_interval[0]) - 0.01, 1.01))
    axes.grid(axis="y", color="#e3e6ea")
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _layout(lines: dict[str, list[tuple[int, int]]], inside: int, count: int) -> list[Any]:
    """Place the members by their distances, and the neighbours on a ring, near their links."""
    graph = networkx.Graph()
    graph.add_edges_from(lines["edge"], weight=1.0)
    graph.add_edges_from(lines["missing"], weight=1.8)
    members = networkx.kamada_kawai_layout(graph)
    at = [members[v] for v in range(inside)]
    ring = list(networkx.circular_layout(range(3 * NEIGHBOURS_DRAWN), scale=1.5).values())
    for v in range(inside, count):
        linked = [at[u] for u, other in lines["cut"] if other == v]
        reach = [sum(math.dist(place, end) for end in linked) for place in ring]
        at.append(ring.pop(reach.index(min(reach))))
    return at


@_as_svg
def cluster_figure(card: Card) -> Figure:
    """Draw a sparse cluster, with its records numbered as in its table."""
    drawing, records = card.drawing, [line.record.id for line in card.lines]
    inside = len(drawing.members)
    lines: dict[str, list[tuple[int, int]]] = {"missing": [], "edge": [], "cut": []}
    kinds = {"mi": "missing", "in": "edge", "cu": "cut"}
    for u, v in combinations(range(len(records)), 2):
        if kind := kinds.get(card.lines[u].cells[v].kind[:2]):
            lines[kind].append((u, v))
    at = _layout(lines, inside, len(records))

    figure = Figure(figsize=(3.3, 2.3))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    axes.margins(0.1)
    for kind, pairs in lines.items():
        # One path for each kind, with gaps, is far smaller than a path for each line.
        xs, ys = ([c for u, v in pairs for c in (at[u][i], at[v][i], math.nan)] for i in (0, 1))
        style = ":" if kind == "missing" else "-"
        axes.plot(
            xs,
            ys,
            style,
            color=COLOURS[kind],
            linewidth=0.7 if kind == "missing" else 1.4,
            alpha=0.8,
            zorder=1,
        )
    weak = drawing.stats["weakest_member_edges"] < drawing.stats["size"] - 1
    roles = ["member"] * inside + ["outside"] * len(drawing.neighbours)
    if weak:
        roles[records.index(drawing.stats["weakest_member"])] = "weakest"
    xs, ys = ([at[v][i] for v in range(len(records))] for i in (0, 1))
    axes.scatter(xs, ys, s=190, c=[COLOURS[role] for role in roles], edgecolors="white", zorder=2)
    for v, role in enumerate(roles):
        ink = "white" if role == "member" else "#1c2530"
        axes.text(xs[v], ys[v], str(v + 1), color=ink, size=7.5, ha="center", va="center_baseline")
    return figure
