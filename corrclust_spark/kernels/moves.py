"""The moves of local search: of one vertex, the merge of two clusters, and the split of one.

They raise the value of a clustering, (edges inside clusters) - λ (pairs inside clusters), which
lowers (1-λ) cut + λ missing by as much. Each works on one component, the vertices from `low` to
`high`, whose labels lie in that same range.
"""

from __future__ import annotations

import numpy as np

from corrclust_spark.kernels.compiled import compiled
from corrclust_spark.kernels.types import Floats, Ints, Longs

# Quantiles of the Gumbel distribution, rounded so that no machine's logarithm shows in a result.
_QUANTILES = (np.arange(1024) + 0.5) / 1024
NOISE = np.round(-np.log(-np.log(_QUANTILES)) * 4096) / 4096
# Cooling ends at this temperature.
FINAL_TEMPERATURE = 0.03
# A vertex sits out a sweep for each temperature past SAFE_LEAD by which its cluster leads, or for
# each HIGH_DEGREE neighbours that it has; but it is looked at MIN_VISITS times at least.
SAFE_LEAD, HIGH_DEGREE, MIN_VISITS = 3, 64, 6
# The most rounds of merges and splits, and of sweeps with no noise in each.
MAX_POLISH_ROUNDS, MAX_GREEDY_SWEEPS = 3, 20
# The rows of the working array. LINKS is all zeros between moves.
SIZE, LINKS, SEEN, FREE, WAKE, MEMBERS, FIRST = range(7)
# A gain must exceed this, which is more than any rounding error.
MIN_GAIN = 1e-9


@compiled
def _count_sizes(labels: Ints, low: int, high: int, work: Ints) -> int:
    """Count the clusters' sizes and stack the unused labels. Returns the height of the stack."""
    size, free = work[SIZE], work[FREE]
    size[low:high] = 0
    for v in range(low, high):
        size[labels[v]] += 1
    free_count = 0
    for cluster in range(low, high):
        if size[cluster] == 0:
            free[free_count] = cluster
            free_count += 1
    return free_count


@compiled
def _move_vertices(
    start: Longs,
    neighbours: Ints,
    labels: Ints,
    low: int,
    high: int,
    resolution: float,
    start_temperature: float,
    sweeps: int,
    state: int,
    work: Ints,
    noise: Floats,
) -> int:
    """Move each vertex to its best cluster, in sweeps under noise that cools.

    Sweeps with no noise follow, over the vertices beside a change, until none moves. Returns the
    random state.
    """
    size, links, seen, free, wake = work[SIZE], work[LINKS], work[SEEN], work[FREE], work[WAKE]
    free_count = _count_sizes(labels, low, high, work)
    wake[low:high] = 0
    never = 1 << 30
    for step in range(sweeps + MAX_GREEDY_SWEEPS):
        cooling = step < sweeps
        temperature = (
            start_temperature + (FINAL_TEMPERATURE - start_temperature) * step / sweeps
            if cooling
            else 0.0
        )
        if step == sweeps:
            wake[low:high] = 0
        moves = 0
        for v in range(low, high):
            if wake[v] > step:
                continue
            own = labels[v]
            size[own] -= 1
            found = 0
            for at in range(start[v], start[v + 1]):
                cluster = labels[neighbours[np.uint64(at)]]
                count = links[np.uint32(cluster)]
                seen[np.uint64(found)] = cluster
                found += count == 0
                links[np.uint32(cluster)] = count + 1
            # The first choice to beat is to be alone; with no noise, it is to stay.
            staying = links[own] - resolution * size[own]
            state = state * 6364136223846793005 + 1442695040888963407
            choice, best, runner_up = -1, temperature * noise[(state >> 54) & 1023], 0.0
            if not cooling and staying > -MIN_GAIN:
                choice, best = own, staying + MIN_GAIN
            for at in range(found):
                cluster = seen[np.uint64(at)]
                value = links[np.uint32(cluster)] - resolution * size[np.uint32(cluster)]
                links[np.uint32(cluster)] = 0
                runner_up = max(runner_up, value if cluster != own else 0.0)
                state = state * 6364136223846793005 + 1442695040888963407
                value += temperature * noise[(state >> 54) & 1023]
                choice = cluster if value > best else choice
                best = max(best, value)
            if choice < 0 and size[own] == 0:
                choice = own
            elif choice < 0:
                free_count -= 1
                choice = free[free_count]
            elif choice != own and size[own] == 0:
                free[free_count] = own
                free_count += 1
            labels[v] = choice
            size[choice] += 1
            if cooling:
                skip_for_lead = int(max(0.0, (staying - runner_up) / temperature - SAFE_LEAD))
                skip_for_degree = (start[v + 1] - start[v]) // HIGH_DEGREE
                wake[v] = step + 1 + min(max(skip_for_lead, skip_for_degree), sweeps // MIN_VISITS)
            else:
                wake[v] = never
                if choice != own:
                    moves += 1
                    for u in neighbours[start[v] : start[v + 1]]:
                        wake[u] = 0
        if not cooling and not moves:
            break
    return state


@compiled
def _list_members(labels: Ints, low: int, high: int, work: Ints) -> int:
    """Do as `_count_sizes`, and lay out cluster c's vertices in MEMBERS from FIRST[c]."""
    free_count = _count_sizes(labels, low, high, work)
    size, members, first = work[SIZE], work[MEMBERS], work[FIRST]
    end = low
    for cluster in range(low, high):
        end += size[cluster]
        first[cluster] = end
    for v in range(low, high):
        first[labels[v]] -= 1
        members[first[labels[v]]] = v
    return free_count


@compiled
def _merge(
    start: Longs, neighbours: Ints, labels: Ints, low: int, high: int, resolution: float, work: Ints
) -> int:
    """Let each cluster join the one that gains most from it. Returns the number of merges."""
    _list_members(labels, low, high, work)
    size, links, seen, members = work[SIZE], work[LINKS], work[SEEN], work[MEMBERS]
    grown = work[WAKE]
    grown[low:high] = 0
    merges = 0
    for own in range(low, high):
        if size[own] < 2 or grown[own]:
            continue
        group = members[work[FIRST, own] : work[FIRST, own] + size[own]]
        found = 0
        for v in group:
            for u in neighbours[start[v] : start[v + 1]]:
                seen[found] = labels[u]
                found += links[labels[u]] == 0
                links[labels[u]] += 1
        choice, best = own, MIN_GAIN
        for cluster in seen[:found]:
            gain = links[cluster] - resolution * size[own] * size[cluster]
            links[cluster] = 0
            if cluster != own and gain > best:
                choice, best = cluster, gain
        if choice != own:
            for v in group:
                labels[v] = choice
            size[choice] += size[own]
            size[own], grown[choice] = 0, 1
            merges += 1
    return merges


@compiled
def _split(
    start: Longs, neighbours: Ints, labels: Ints, low: int, high: int, resolution: float, work: Ints
) -> int:
    """Try to part each cluster around its weakest member. Returns the number of splits."""
    free_count = _list_members(labels, low, high, work)
    size, members, degree = work[SIZE], work[MEMBERS], work[WAKE]
    splits = 0
    for own in range(low, high):
        whole = size[own]
        if whole < 4:
            continue
        group = members[work[FIRST, own] : work[FIRST, own] + whole]
        weakest = group[0]
        for v in group:
            inside = 0
            for u in neighbours[start[v] : start[v + 1]]:
                inside += labels[u] == own
            degree[v] = inside
            weakest = v if inside < degree[weakest] else weakest
        # In a cluster this dense, every cut has more edges than it would save.
        if 2 * (whole - 1 - degree[weakest]) <= (1 - resolution) * whole:
            continue
        other, apart = work[FREE, free_count - 1], degree[weakest] + 1
        labels[weakest] = other
        for u in neighbours[start[weakest] : start[weakest + 1]]:
            labels[u] = other if labels[u] == own else labels[u]
        cut = 0
        for step in range(3):
            for v in group:
                there = 0
                for u in neighbours[start[v] : start[v + 1]]:
                    there += labels[u] == other
                if step == 2:
                    cut += there if labels[v] == own else 0
                    continue
                apart -= labels[v] == other
                here = degree[v] - there - resolution * (whole - 1 - apart)
                labels[v] = other if there - resolution * apart > here else own
                apart += labels[v] == other
        if resolution * apart * (whole - apart) - cut > MIN_GAIN:
            free_count -= 1
            splits += 1
        else:
            for v in group:
                labels[v] = own
    return splits


@compiled
def anneal(
    start: Longs,
    neighbours: Ints,
    labels: Ints,
    lows: Longs,
    highs: Longs,
    sweeps: Longs,
    resolution: float,
    start_temperature: float,
    state: int,
    noise: Floats,
) -> None:
    """Shake the labels of these components, cool them, and bring them to a local optimum."""
    work = np.zeros((7, len(labels) + 1), np.int32)
    for i in range(len(lows)):
        low, high, left = lows[i], highs[i], sweeps[i]
        for _ in range(MAX_POLISH_ROUNDS):
            state = _move_vertices(
                start,
                neighbours,
                labels,
                low,
                high,
                resolution,
                start_temperature,
                left,
                state,
                work,
                noise,
            )
            left = 0
            changes = _merge(start, neighbours, labels, low, high, resolution, work)
            changes += _split(start, neighbours, labels, low, high, resolution, work)
            if changes * 1000 < high - low:
                break
