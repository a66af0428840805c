"""Finds where two texts differ: by words, and inside a word where it has only a slip."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

_SIGNS = r"!-/:-@\[-`{-~"
# A word, a sign, or any white space but the single space between two others.
_TOKEN = re.compile(rf"[^\s{_SIGNS}]+|[{_SIGNS}]|\s\s+|[^\S ]|^ | \Z")

Span = tuple[int, int]


def _common(left: Sequence[str], right: Sequence[str]) -> list[tuple[int, int]]:
    """List the positions of a longest common subsequence.

    Each row of the usual table is one integer, whose bit j is clear where the length grows at
    right[j]. So a word costs a few operations whatever the texts are, where difflib can be cubic.
    """
    places: dict[str, int] = {}
    for j, word in enumerate(right):
        places[word] = places.get(word, 0) | 1 << j
    rows = [(1 << len(right)) - 1]
    for word in left:
        hits = rows[-1] & places.get(word, 0)
        rows.append((rows[-1] + hits) | (rows[-1] - hits))
    found, i, j = [], len(left), len(right)
    while i and j:
        if left[i - 1] == right[j - 1]:
            i, j = i - 1, j - 1
            found.append((i, j))
        elif rows[i] >> (j - 1) & 1:
            j -= 1
        else:
            i -= 1
    return found[::-1]


def _gaps(tokens: Sequence[re.Match[str]], kept: Sequence[int]) -> Iterator[Span]:
    """Give the stretch of text before each kept token, and after the last. It may be empty."""
    for before, after in zip([-1, *kept], [*kept, len(tokens)], strict=True):
        gap = tokens[before + 1 : after]
        yield (gap[0].start(), gap[-1].end()) if gap else (0, 0)


def _shared_start(left: str, right: str) -> int:
    unequal = (at for at, (a, b) in enumerate(zip(left, right, strict=False)) if a != b)
    return next(unequal, min(len(left), len(right)))


def _shared_ends(left: str, right: str) -> tuple[int, int]:
    """Count the letters that two texts share at the start and the end, if those are most."""
    head = _shared_start(left, right)
    tail = _shared_start(left[head:][::-1], right[head:][::-1])
    parts_an_accent = any(
        unicodedata.category(text[at]).startswith("M")
        for text in (left, right)
        for at in (head, len(text) - tail)
        if at < len(text)
    )
    is_slip = 2 * (head + tail) > max(len(left), len(right))
    return (head, tail) if is_slip and not parts_an_accent else (0, 0)


def marked(left: str, right: str) -> list[list[str]]:
    """Cut each text into pieces that are shared and different in turn, starting with a shared one.

    Words that differ only in their capitals are shared.
    """
    texts = left, right
    tokens = [list(_TOKEN.finditer(text)) for text in texts]
    common = _common(*([token[0].casefold() for token in own] for own in tokens))
    gaps = (_gaps(own, [both[side] for both in common]) for side, own in enumerate(tokens))
    cuts: list[list[int]] = [[], []]
    for spans in zip(*gaps, strict=True):
        head, tail = _shared_ends(left[slice(*spans[0])], right[slice(*spans[1])])
        for own, (start, end) in zip(cuts, spans, strict=True):
            if start + head < end - tail:
                own += start + head, end - tail
    return [
        [text[start:end] for start, end in zip([0, *own], [*own, len(text)], strict=True)]
        for text, own in zip(texts, cuts, strict=True)
    ]
