"""The index in which the moves look for the members of a cluster that bar a vertex from it."""

from typing import NamedTuple

import numpy as np

from corrclust_spark.kernels.types import Floats, Ints, Longs, SignedGraph

# The most vertices that one exchange moves.
MAX_CHAIN = 12


class RuleIndex(NamedTuple):
    """The tags of a graph's n vertices, both as a list for each cluster and as a hash table.

    Vertex v is filed under `cluster[v]`, which is n at first. Cluster c has `tags_in[c]` tags.
    Nodes make rings, through `ahead` and `behind`:

    - The members of c that have tags are in the ring of the node n + c.
    - `tags[at]` is the node 2n + at, in the ring of the hash of that tag and its `holder`'s
      cluster. The last `len(tags)` nodes head those rings.

    While a vertex is looked at, it is `marked` at each of its tags, and `foe_in` has its rival
    among its foes in each cluster next to it. A vertex's `load` counts its pairs, tags and foes.

    An exchange lists its vertices with their old clusters in the `chain`. It goes by each vertex's
    `hold`, the value in its cluster when it was last looked at, and by its `ousts` as a hub.
    """

    cluster: Ints
    tags_in: Ints
    ahead: Ints
    behind: Ints
    holder: Ints
    marked: Ints
    foe_in: Ints
    load: Longs
    chain: Longs
    hold: Floats
    ousts: Ints


def empty_index(graph: SignedGraph) -> RuleIndex | None:
    """Make an index in which no vertex is filed yet, if the graph has any rules."""
    tags, n = graph.tags, len(graph.sizes)
    if not (len(tags) or len(graph.foes)):
        return None
    pairs, own_tags, foes = map(np.diff, (graph.start, graph.tag_start, graph.foe_start))
    nodes = np.arange(2 * (n + len(tags)), dtype=np.int32)
    return RuleIndex(
        cluster=np.full(n, n, np.int32),
        tags_in=np.zeros(n + 1, np.int32),
        ahead=nodes,
        behind=nodes.copy(),
        holder=np.repeat(np.arange(n, dtype=np.int32), own_tags),
        marked=np.full(tags.max(initial=-1) + 1, -1, np.int32),
        foe_in=np.zeros(n, np.int32),
        load=pairs + own_tags + foes,
        chain=np.empty((MAX_CHAIN, 2), np.int64),
        hold=np.zeros(n),
        ousts=np.zeros(n, np.int32),
    )
