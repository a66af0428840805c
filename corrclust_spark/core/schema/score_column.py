"""Finds the column of scores, and warns where its name says that it is being misread."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.objective.model import Model
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.schema.header import Header, normalise_name, spaced_name

USUAL_SCORES = ("score", "similarity", "probability", "weight", "match_weight", "jaccard", "value")
USUAL_DISTANCES = ("distance", "dist", "distCol")
SPLINK_SCORE = "match_probability"
KEEP_MATCHES = (
    "To keep just the matches, name it in --score-col and set --threshold 1 (score_col=, "
    "threshold=)."
)

_NAME_IT = "Name the score with --score-col (score_col= in Python)."
# These may name a distance as well as a similarity.
_NEUTRAL = ("score", "weight", "value")
# The patterns are searched in a name's words, with a space between them.
_SIMILARITY = re.compile(
    r"probabil|similar(?<!dissimilar)|confidence|identity|\b(prob[as]?|sim|ratio|[pf]ident|ani)\b"
)
_DISTANCE = re.compile(
    r"distance|dissimilar|divergence|dists?\b|"
    r"\b(rms[de]|diffs?|[ep] ?val(ue)?|levenshtein|hamming|euclidean|manhattan|mismatch(es)?)\b"
)
# A number is the name of a column in a file with no header.
_SCORE = re.compile(r"(score|weight)s?\b|^[0-9]+$")
# Such as score_version, or the weight_l of one record.
_NOT_OF_THE_PAIR = re.compile(
    r" (at|by|on|date|time|version|name|id|type|method|metric|model|l|r)$"
)
_VERDICT = re.compile(
    r"(is ?|are )?(a |true |predicted )?(match(e[sd])?|dupe?|duplicated?s?|same( \w+)?|linked)"
    r"( (flag|status|label|result|indicator))?|is ?link|verdict|accepted|confirmed|ground truth"
)
# These hold verdicts unless their values show otherwise.
_PERHAPS_VERDICT = re.compile(
    r"(true |gold )?(label|class|decision|predict(ion|ed)|gold|truth|y( true| pred)?)"
)


def _is_distance(name: str) -> bool:
    return bool(_DISTANCE.search(spaced_name(name)) and not _SIMILARITY.search(spaced_name(name)))


def _is_similarity(name: str) -> bool:
    return bool(_SIMILARITY.search(spaced_name(name)) and not _DISTANCE.search(spaced_name(name)))


def is_numbered(header: Header) -> bool:
    """Tell whether a table has three columns with no names, as `a b score` has."""
    return list(header.names) in (["1", "2", "3"], ["0", "1", "2"])


def usual_scores(header: Header) -> list[int]:
    """Find the columns that have a score's usual name."""
    return header.find_all([SPLINK_SCORE]) or header.find_all(USUAL_SCORES)


def is_score_name(name: str) -> bool:
    """Tell whether a name says that its column holds a score or a distance of the pair."""
    words = spaced_name(name)
    is_measure = any(kind.search(words) for kind in (_SIMILARITY, _DISTANCE, _SCORE))
    is_usual = normalise_name(name) in USUAL_SCORES
    return (is_measure or is_usual) and not name.isdigit() and not _NOT_OF_THE_PAIR.search(words)


def pair_attributes(header: Header, others: Sequence[int]) -> list[int]:
    """Keep those of the unused columns that describe the pair, and not one record or the run."""
    records = {
        name.partition(".")[0]
        for i, name in enumerate(header.names)
        if i not in others and "." in name
    }
    return [
        i
        for i in others
        if header.names[i].partition(".")[0] not in records
        and not _NOT_OF_THE_PAIR.search(spaced_name(header.names[i]))
    ]


def _unused_score_warning(header: Header, others: Sequence[int]) -> str | None:
    """Word a warning if one of these columns says how similar a pair is, and none is used."""
    names = [header.names[i] for i in pair_attributes(header, others)]
    usual = [header.names[i] for i in usual_scores(header) if i in others]
    effect = "but no threshold was given, so every pair counts as similar."
    for name in [*usual, *names]:
        if _is_distance(name):
            return f'has the distances "{name}" {effect} Set --max-distance (max_distance=).'
        if name in usual or _is_similarity(name) or _SCORE.search(spaced_name(name)):
            return f'has the score column "{name}" {effect} Set --threshold (threshold=).'
    for name in names:
        by_name = _VERDICT.fullmatch(spaced_name(name)) or (
            _PERHAPS_VERDICT.fullmatch(spaced_name(name)) and name not in header.hints.like_ids
        )
        if by_name or (len(others) == 1 and name in header.hints.verdicts):
            return f'has the verdicts "{name}" {effect} {KEEP_MATCHES}'
    return None


def has_scores_or_verdicts(header: Header, taken: Sequence[int]) -> bool:
    """Tell whether a column that is not `taken` seems to say how similar a pair is."""
    others = [i for i in header.data_columns() if i not in taken]
    return _unused_score_warning(header, others) is not None


def _default_score(header: Header, others: Sequence[int], is_distance: bool) -> int:
    """Find the one column that a threshold or a greatest distance is meant for."""
    distances = [i for i in others if _is_distance(header.names[i])]
    choices = [usual_scores(header)]
    if is_distance:
        choices = [header.find_all(USUAL_DISTANCES), distances, header.find_all(_NEUTRAL)]
    found = next(filter(None, ([i for i in some if i in others] for some in choices)), [])
    if not found and is_numbered(header) and list(others) == [2]:
        return 2
    if len(found) == 1:
        return found[0]
    remedy = _NAME_IT
    if distances and not is_distance:
        remedy += " For distances, use --max-distance in place of --threshold."
    wanted = "the distance" if is_distance else "the score for the threshold"
    raise header.error(f"has no one column that is clearly {wanted}", remedy)


class TunedScores(NamedTuple):
    """The column that `tune` reads. It `is_default` if a run with a threshold takes it unasked."""

    name: str
    is_default: bool
    are_distances: bool


def score_to_tune(
    header: Header, score_col: str | None, distances: bool | None, taken: Sequence[int]
) -> TunedScores | None:
    """Find the scores that `tune` and `ask` read, if there are any."""
    others = [i for i in header.data_columns() if i not in taken]

    def default(is_distance: bool) -> int | None:
        with suppress(InputError):
            return _default_score(header, others, is_distance)
        return None

    if score_col is not None:
        score: int | None = header.require(score_col, _NAME_IT)
    else:
        has_distances = any(_is_distance(header.names[i]) for i in others)
        score = default(
            has_distances and not usual_scores(header) if distances is None else distances
        )
    if score is None and (distances or has_scores_or_verdicts(header, taken)):
        raise header.error("has no one column that is clearly the score", _NAME_IT)
    if score is None:
        if others and not header.hints.blank:
            unused = ", ".join(printable(header.names[i]) for i in others[:10])
            warn(
                f"No column of {header.table} has a score's usual name, so every pair counts as "
                f"similar. If one of these is the score, name it with --score-col: {unused}."
            )
        return None
    distances = _is_distance(header.names[score]) if distances is None else distances
    return TunedScores(header.names[score], score == default(distances), distances)


def score_for_model(header: Header, model: Model, score_col: str) -> int:
    """Find the model's scores, and refuse a new name that says that they run the other way."""
    remedy = "The model was fitted to that column. If it has a new name, give --score-col."
    score = header.require(score_col, remedy)
    is_opposite = _is_similarity if model.reads == "distances" else _is_distance
    if is_opposite(header.names[score]) and not is_opposite(model.column):
        raise InputError(
            f'The model was fitted to the {model.reads} in "{model.column}", but by its name '
            f'"{header.names[score]}" runs the other way.\nRun tune again, with the same answers.'
        )
    return score


def find_score(header: Header, options: ReadOptions, taken: Sequence[int]) -> int | None:
    """Find the threshold's score, or the signed weight, among the columns not `taken`."""
    others, threshold = [i for i in header.data_columns() if i not in taken], options.similar
    if threshold is None and options.score_col is not None:
        return header.require(options.score_col, "Check the name in --weight-col (weight_col=).")
    if threshold is None:
        if warning := _unused_score_warning(header, others):
            warn(f"{header.table} {warning}")
        return None
    if options.score_col is None:
        score = _default_score(header, others, threshold.is_distance)
    else:
        score = header.require(options.score_col, _NAME_IT)
    name = header.names[score]
    if _is_similarity(name) if threshold.is_distance else _is_distance(name):
        kind, flag = (
            ("similarities", "--threshold (threshold=)")
            if threshold.is_distance
            else ("distances", "--max-distance (max_distance=)")
        )
        warn(
            f'By its name, "{name}" of {header.table} holds {kind}, so {threshold.flag} keeps the '
            f"pairs that are least alike. If so, use {flag} in its place."
        )
    return score
