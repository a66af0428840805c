"""Takes the objective and the rules that a run had from its `_summary.json`, to judge it by."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.objective.rules import link_columns, one_per_column
from corrclust_spark.core.objective.worths import SIGNED
from corrclust_spark.core.options.clustering import PLAIN_RESOLUTION, RefineOptions
from corrclust_spark.core.options.judging import EvaluateOptions
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.options.tables import LINK_TABLES
from corrclust_spark.core.progress import log
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.columns import PairColumns, vertex_columns
from corrclust_spark.core.schema.header import Header, normalise_name
from corrclust_spark.core.schema.key_columns import input_columns

# Opens a table of the run by its name and location, and returns its header.
OpenTable = Callable[[str, str], Header]
_SCORE_OPTIONS = ("threshold", "max_distance", "weight_col")


def run_in(summary: str | None) -> dict[str, Any] | None:
    """Parse the text of a summary, if it is one of ours."""
    try:
        run = json.loads(summary or "")
    except ValueError:
        return None
    return run if isinstance(run, dict) and "guarantee" in run else None


def keys_of(run: Mapping[str, Any] | None) -> ReadOptions:
    """Return the options with just the --key-cols of a run, if it had any."""
    buckets = (run or {}).get("buckets")
    return ReadOptions.of(
        {"key_cols": buckets.get("key_cols")} if isinstance(buckets, dict) else {}
    )


def _alike(kinds: Iterable[Iterable[str]]) -> set[frozenset[str]]:
    """Drop the order and the spelling, which change no key."""
    return {frozenset(map(normalise_name, kind)) for kind in kinds}


class RunSettings:
    """A command's `arguments`, which gain the settings of the run that they leave open.

    A setting that does not fit the tables at hand gets a warning, and is left out.
    """

    def __init__(
        self,
        arguments: Mapping[str, Any],
        headers: Mapping[str, Header],
        open_table: OpenTable,
        run_log: RunLog,
    ) -> None:
        self.arguments, self._taken = dict(arguments), list[str]()
        self._headers, self._open, self._run_log = dict(headers), open_table, run_log

    @property
    def _read(self) -> ReadOptions:
        return EvaluateOptions.of(self.arguments | {"weighted": None}).read

    @property
    def _ends(self) -> PairColumns:
        return input_columns(self._headers["edges"], self._read, self._headers.get("vertices"))

    def take(self, summary: str | None, name: str) -> None:
        """Take them from the text of the summary of the clustering `name`, if it is one of ours."""
        run = run_in(summary)
        if run is None:
            return
        steps: dict[str, Callable[[], dict[str, Any]]] = {
            "keys": lambda: self._keys(run),
            "scores": lambda: self._scores(run),
            "weights": lambda: self._weights(run),
            "resolution": lambda: self._resolution(run),
            "--one-per": lambda: self._one_per(run),
            "--must-link": lambda: self._links(run, LINK_TABLES[0]),
            "--cannot-link": lambda: self._links(run, LINK_TABLES[1]),
        }
        for what, step in steps.items():
            try:
                found = step()
                # --weighted may still wait for the run's threshold.
                EvaluateOptions.of(self.arguments | {"weighted": None} | found)
            except InputError as error:
                self._run_log.warn(
                    f"{name} is judged without the {what} of its run. {str(error).splitlines()[0]} "
                    "Give the flags that it had, or --no-run-settings."
                )
                continue
            self.arguments |= found
            self._taken += [
                f"--{key.replace('_', '-')}" + f" {_spelt(value)}" * (value is not True)
                for key, value in found.items()
                if (key, value) != ("resolution", PLAIN_RESOLUTION) and value is not None
            ]
        if self._taken:
            log.info(printable(f"From the summary of {name}: {' '.join(self._taken)}"))

    def _is_open(self, *names: str) -> bool:
        return all(self.arguments.get(name) is None for name in names)

    def _keys(self, run: Mapping[str, Any]) -> dict[str, Any]:
        buckets, header = run.get("buckets"), self._headers["edges"]
        if not isinstance(buckets, dict) or not self._is_open("src", "dst"):
            return {}
        kinds = keys_of(run).key_cols or ()
        if not self._is_open("key_cols") and _alike(self._read.key_cols or ()) != _alike(kinds):
            return {}
        for kind in kinds:
            for name in kind:
                header.require(name, "")
        found = {name: buckets.get(name) for name in ("key_cols", "max_bucket", "id_col")}
        if found["id_col"] == "id" or header.find(str(found["id_col"])) is None:
            del found["id_col"]
        return {name: value for name, value in found.items() if self._is_open(name)}

    def _scores(self, run: Mapping[str, Any]) -> dict[str, Any]:
        column = run.get("score_col")
        if not isinstance(column, str):
            return {}
        if not self._is_open(*_SCORE_OPTIONS):
            is_alike = any(
                run.get(name) is not None for name in _SCORE_OPTIONS if not self._is_open(name)
            )
            fits = self._is_open("score_col") and self._headers["edges"].find(column) is not None
            return {"score_col": column} if is_alike and fits else {}
        self._headers["edges"].require(column, "")
        if run.get("weights") == SIGNED:
            is_overridden = self.arguments.get("weighted") or not self._is_open("resolution")
            return {} if is_overridden else {"weight_col": column}
        found = {name: run[name] for name in _SCORE_OPTIONS if run.get(name) is not None}
        return found | {"score_col": column}

    def _weights(self, run: Mapping[str, Any]) -> dict[str, Any]:
        is_weighted = run.get("weights") not in (None, SIGNED)
        return {"weighted": True} if is_weighted and self._is_open("weighted", "weight_col") else {}

    def _resolution(self, run: Mapping[str, Any]) -> dict[str, Any]:
        is_open = self._is_open("resolution", "weight_col")
        return {"resolution": run.get("resolution")} if is_open else {}

    def _table(self, run: Mapping[str, Any], name: str) -> tuple[str, Header]:
        location = _places(run).get(name)
        if not isinstance(location, str):
            raise InputError(f"Its summary does not say where --{name.replace('_', '-')} lies.")
        try:
            return location, self._open(name, location)
        except OSError as error:
            raise InputError(f"{location} cannot be read: {error.strerror}.") from error

    def _one_per(self, run: Mapping[str, Any]) -> dict[str, Any]:
        if run.get("one_per") is None or not self._is_open("one_per"):
            return {}
        found = {name: run.get(name) for name in ("one_per", "duplicate_free")}
        rule, vertices = RefineOptions.of(found), self._headers.get("vertices")
        if vertices is None and "vertices" in _places(run):
            try:
                found["vertices"], vertices = self._table(run, "vertices")
            except InputError:
                if not self._ends.has_datasets:
                    raise
        value = one_per_column(rule, self._ends, vertices)
        if vertices is not None:
            vertex_columns(vertices, self._read.for_records(vertices), self._ends, value)
        return found

    def _links(self, run: Mapping[str, Any], name: str) -> dict[str, Any]:
        if not run.get(f"{name}s") or not self._is_open(name):
            return {}
        location, header = self._table(run, name)
        link_columns({name: header}, self._read, self._ends, self._run_log)
        if isinstance(run[f"{name}s"], int):
            self._run_log.link_rows_of_run[name] = run[f"{name}s"]
        return {name: location}


def _places(run: Mapping[str, Any]) -> Mapping[str, Any]:
    tables = run.get("tables")
    return tables if isinstance(tables, dict) else {}


def _spelt(value: object) -> str:
    if not isinstance(value, list):
        return str(value)
    is_repeated = any(isinstance(each, list) for each in value)
    return (" --key-cols " if is_repeated else ",").join(map(_spelt, value))
