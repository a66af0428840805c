"""What the page marks in two texts."""

import random
from functools import cache

import pytest

from corrclust_spark.ask.differences import marked


def bracketed(pieces):
    return "".join(f"[{piece}]" if at % 2 else piece for at, piece in enumerate(pieces))


@pytest.mark.parametrize(
    "expected",
    [
        ("12 [High] St", "12 [Mill] St[, Leeds]"),
        ("55512345[6]7", "55512345[8]7"),
        ("Jon SMITH", "Jo[h]n Smith"),
        ("a b[ ]", "a[  ]b"),
        ("[Rene\u0301e]", "[Renee]"),
        ("", "[all]"),
    ],
)
def test_differing_words_are_marked_and_in_a_slip_just_the_letters(expected):
    texts = (text.replace("[", "").replace("]", "") for text in expected)
    assert tuple(map(bracketed, marked(*texts))) == expected


@cache
def longest_common(left, right):
    if not (left and right):
        return 0
    if left[0] == right[0]:
        return 1 + longest_common(left[1:], right[1:])
    return max(longest_common(left[1:], right), longest_common(left, right[1:]))


def test_the_texts_stay_whole_and_as_many_words_as_can_be_are_shared():
    draw = random.Random(0)
    for _ in range(300):
        words = ["".join(draw.choices("abcd", k=draw.randrange(12))) for _ in range(2)]
        texts = [" ".join(own) for own in words]
        for text, pieces in zip(texts, marked(*texts), strict=True):
            assert "".join(pieces) == text
            assert len("".join(pieces[::2]).replace(" ", "")) == longest_common(*words)
