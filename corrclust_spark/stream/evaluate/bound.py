"""A lower bound on the optimum, with the whole graph as one block."""

from __future__ import annotations

from corrclust_spark.kernels.bounds.bound import BoundProblem, cost_bound, objective_bound
from corrclust_spark.kernels.rule_tables import gather_rules
from corrclust_spark.stream.evaluate.problem import JudgedProblem
from corrclust_spark.stream.ranks import kernel_numbering


def lower_bound(problem: JudgedProblem, is_plain: bool, edges: int) -> int:
    """Prove a lower bound on the optimum of a problem that has so many distinct `edges`."""
    ids, has_weights = problem.inputs.ids, problem.reading.weights is not None
    number, rules = (
        kernel_numbering(ids, 0),
        gather_rules(ids, problem.inputs.links, problem.values),
    )
    used = slice(None) if has_weights else problem.is_similar
    block = BoundProblem(
        number[problem.first[used]],
        number[problem.second[used]],
        problem.weights if has_weights else None,
        None if rules is None else rules.renumbered(number),
        len(ids),
        edges,
    )
    penalty = problem.reading.objective.penalty
    return cost_bound(block) if is_plain else objective_bound(block, penalty)
