"""r-Pivot as a vertex program: the shortest complete statement of the algorithm.

A vertex knows its id, its rank and r, and sees nothing but the messages of its neighbours. A
message is the sender's (rank, id), and what it means depends on the step:

- step 2t-1, for t = 1 to r: "I am unsettled." Who hears from nobody lower becomes a pivot.
- step 2t: "I have just become a pivot." Who hears this is settled.
- step 2r+1: "I am still unsettled."

Then each vertex joins its lowest pivot, unless an unsettled neighbour is lower still.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from corrclust_spark.core.ranks import Id, rank

# Tuples compare as π does: by rank, ties to the smaller id.
Message = tuple[float, Id]


@dataclass
class Vertex:
    """The state of one vertex."""

    me: Message
    rounds: int
    settled: bool = False
    became_pivot: int | None = None
    pivot: Message | None = None

    def send(self, step: int) -> Message | None:
        """Return what it tells all its neighbours in this step, if anything."""
        speaks = not self.settled if step % 2 else self.became_pivot == step - 1
        return self.me if speaks else None

    def receive(self, step: int, messages: list[Message]) -> None:
        """Act on what its neighbours said in this step."""
        lowest = min(messages, default=None)
        if step == 2 * self.rounds + 1:
            if lowest and self.pivot and lowest < self.pivot:
                self.pivot = None
        elif step % 2:
            if not self.settled and (lowest is None or self.me < lowest):
                self.settled, self.became_pivot = True, step
        elif lowest:
            # A vertex that was settled long ago may still get a lower pivot.
            self.settled, self.pivot = True, min(lowest, self.pivot or lowest)

    @property
    def cluster(self) -> Id:
        """The name of its cluster."""
        return (self.pivot or self.me)[1]


@dataclass(frozen=True)
class Outcome:
    """The labels, the steps of communication, and the size of the messages."""

    labels: dict[Id, Id]
    steps: int
    messages: int
    bits: int
    largest_message_bits: int


def _bits(message: Message) -> int:
    vertex = message[1]
    return 64 + (8 * len(vertex.encode()) if isinstance(vertex, str) else 64)


def run(
    neighbours: Mapping[Id, Iterable[Id]],
    rounds: int,
    seed: int = 0,
    ranks: Mapping[Id, float] | None = None,
) -> Outcome:
    """Run all vertices in lock step. `neighbours` lists each edge from both ends."""
    around = {v: set(others) - {v} for v, others in neighbours.items()}
    vertices = {
        v: Vertex((rank(v, seed) if ranks is None else ranks[v], v), rounds) for v in around
    }
    steps = messages = bits = largest = 0
    for step in range(1, 2 * rounds + 2):
        sent = {v: message for v, vertex in vertices.items() if (message := vertex.send(step))}
        if not sent:
            break
        for v, vertex in vertices.items():
            inbox = [sent[u] for u in around[v] if u in sent]
            vertex.receive(step, inbox)
            messages, bits = messages + len(inbox), bits + sum(map(_bits, inbox))
            largest = max([largest, *map(_bits, inbox)])
        steps = step
    return Outcome(
        {v: vertex.cluster for v, vertex in vertices.items()}, steps, messages, bits, largest
    )
