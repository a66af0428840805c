"""Records a run's file flags in its settings, and completes a later command's flags from those."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any, TypeVar

from corrclust_spark.cli.inputs import file_flags
from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.objective.guarantee import PLAIN_RESOLUTION
from corrclust_spark.core.options.judging import RULE_OPTIONS
from corrclust_spark.core.options.reading import MAX_PAIRS, ReadOptions
from corrclust_spark.core.options.tables import ANSWERS, LINK_TABLES, clustering
from corrclust_spark.core.reporter import tell, warn
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.summary import Summary
from corrclust_spark.core.schema.key_columns import same_keys
from corrclust_spark.files.inputs import Input

Result = TypeVar("Result")
_TABLES = "edges", "vertices", *LINK_TABLES, ANSWERS
_SCORES = "threshold", "max_distance", "weight_col", "key_cols", "model"
_NEED_VERTICES = "one_per", "skip_bad_rows", "skip_bad_rules", ANSWERS
_DATASETS = "dataset_col", "src_dataset", "dst_dataset"
# Settings that are taken or left together, by what a warning calls them; then the flags whose use
# in place of the run's makes them moot. Where not all groups fit, the earlier are preferred.
_GROUPS = {
    "file flags": (tuple(file_flags("edges").values()), ()),
    "columns": (("src", "dst"), ("key_cols",)),
    "keys": (("key_cols", "list_keys", "max_bucket", "max_pairs"), ("key_cols", "src", "dst")),
    "datasets": (_DATASETS, _DATASETS),
    "--id-col": (("id_col",), ()),
    "checks": (("id_type", "skip_bad_rows", "skip_bad_rules"), ()),
    "scores": (("threshold", "max_distance", "score_col"), _SCORES),
    "signed weights": (("weight_col",), (*_SCORES, "weighted", "resolution")),
    "model": (("model",), (*_SCORES, "weighted", "resolution")),
    "weights": (("weighted",), ("weight_col", "key_cols", "model")),
    "resolution": (("resolution",), ("weight_col", "model")),
    "--one-per": (RULE_OPTIONS, ("one_per",)),
    **{
        f"--{name.replace('_', '-')}": ((name, *file_flags(name).values()), ())
        for name in _TABLES[1:]
    },
}


def with_files(
    summary: Summary, arguments: Mapping[str, Any], inputs: Mapping[str, Input]
) -> Summary:
    """Add what only the command knows: the file flags, and where the tables lie that matter later.

    The vertices matter to --one-per and the answers, and where they may have made skipped rows bad.
    """
    assert summary.settings is not None
    options, tables = dict(summary.settings.options), dict[str, str]()
    needs_vertices = summary.one_per is not None or summary.skipped_rows or summary.answers
    for name in filter(inputs.__contains__, _TABLES):
        flags = file_flags(name).values()
        given = {flag: arguments[flag] for flag in flags if arguments[flag] is not None}
        matters = needs_vertices if name == "vertices" else name != "edges"
        place = {name: own} if (own := inputs[name].place) else {}
        options |= given | (place if given or matters else {})
        tables |= place if matters else {}
    settings = replace(summary.settings, options=options)
    return replace(summary, settings=settings, tables=tables or None)


def _is_other(name: str, given: Any, run: Mapping[str, Any]) -> bool:
    """Tell whether a flag was given in place of the run's. A new number only replaces the old."""
    if given is None or given is False or name not in run:
        return given is not None and given is not False
    if name == "key_cols":
        return not same_keys(given, run[name])
    return name == "one_per"


def _offers(
    arguments: Mapping[str, Any], inputs: Mapping[str, Input], run: StoredRun
) -> dict[str, dict[str, Any]]:
    """List, for each group, the run's settings that the arguments leave open.

    File flags hold only for the run's own files, and a limit on pairs only if it was raised.
    """
    offers, own = {}, run.settings.options
    others = [name for name in _TABLES if name in inputs and inputs[name].place != own.get(name)]
    moot = {flag for name in others for flag in file_flags(name).values()}
    if own.get("max_pairs", 0) < MAX_PAIRS:
        moot.add("max_pairs")
    is_open = {name for name in own if name not in moot and arguments.get(name) is None}
    for what, (names, rivals) in _GROUPS.items():
        found = {name: own[name] for name in names if name in is_open}
        if found and not any(_is_other(name, arguments.get(name), own) for name in rivals):
            offers[what] = found
    return offers


def _spelt(name: str, value: Any) -> str:
    """Spell a setting as its flag."""
    declared = ReadOptions.declarations().get(name)
    flag = (declared and declared.flag) or name.replace("_", "-")
    if isinstance(value, bool | dict):
        return f"--{flag}" if value else f"--no-{flag}"
    if name == "key_cols":
        return " ".join(_spelt("key-cols", kind) for kind in value)
    return f"--{flag} {','.join(map(str, value)) if isinstance(value, list) else value}"


def take_settings(
    arguments: Mapping[str, Any],
    inputs: Mapping[str, Input],
    run: StoredRun,
    attempt: Callable[[dict[str, Any]], Result],
) -> tuple[Result, dict[str, Any]]:
    """Find the most of the settings of the first clustering that `attempt` does not refuse.

    Returns its result and those settings. Each group that is left out gets a warning.
    """
    offers, errors, first = _offers(arguments, inputs, run), {}, inputs[clustering(0)]
    name = first.table or first.location
    for kept in (own for size in range(len(offers), -1, -1) for own in combinations(offers, size)):
        taken = {key: value for what in kept for key, value in offers[what].items()}
        if not any((taken.get(key) or arguments.get(key)) for key in _NEED_VERTICES):
            taken.pop("vertices", None)
        try:
            result = attempt({**arguments, **taken})
            break
        except InputError as error:
            errors[frozenset(kept)] = error
    else:
        # The fault is the user's. Nothing needs the run's links, whose error could hide it.
        raise errors[frozenset(offers) - {"--must-link", "--cannot-link", "--answers"}]
    # The run's --id-col may have been meant for a table that this command lacks.
    reasons = {
        what: str(errors[frozenset({*kept, what})]).splitlines()[0]
        for what in offers
        if what not in (*kept, "--id-col")
    }
    for table in run.links:
        if table not in run.settings.options and arguments[table] is None:
            reasons[f"--{table.replace('_', '-')}"] = "Its summary does not say where that lies."
    for what, reason in reasons.items():
        warn(
            f"{name} is judged without the {what} of its run. {reason} "
            "Give the flags that it had, or --no-run-settings."
        )
    if shown := [_spelt(*own) for own in taken.items() if own != ("resolution", PLAIN_RESOLUTION)]:
        tell(printable(f"From the summary of {name}: {' '.join(shown)}"))
    return result, taken
