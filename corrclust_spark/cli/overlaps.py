"""Refuses a command that would write over one of its inputs, into one, or twice to one place."""

import argparse
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from posixpath import dirname, join

from corrclust_spark.core.errors import InputError
from corrclust_spark.files.filesystem import LocalFiles, could_match, is_within
from corrclust_spark.files.inputs import Input, pipe_at, table_name
from corrclust_spark.files.source import SUMMARY_FILE, local_files
from corrclust_spark.pipeline.engine import Engine


@dataclass(frozen=True)
class _Place:
    """The files and folders that a flag stands for, with all below them; and any glob's matches."""

    flag: str
    name: str
    paths: tuple[str, ...]
    pattern: str | None = None

    def overlaps(self, written: "_Place") -> bool:
        return any(
            (self.pattern and could_match(self.pattern, path))
            or any(is_within(path, own) or is_within(own, path) for own in self.paths)
            or (os.path.isfile(path) and any(_is_same_file(path, own) for own in self.paths))
            for path in written.paths
        )


def _is_same_file(first: str, second: str) -> bool:
    """See through hard links, and names that differ only in case."""
    return os.path.isfile(second) and os.path.samefile(first, second)


def _table_paths(engine: Engine, name: str) -> tuple[str, ...]:
    return tuple(engine.files_for(url)[1] for url in engine.catalog.paths_of(name))


def _behind_links(given: Input) -> set[str]:
    """List where the files of a local input really lie, and the folders in it that hold them."""
    source = given.source(local_files)
    folders = {*map(dirname, source.paths)} - {*map(dirname, source.roots)}
    folders |= {*filter(os.path.isdir, source.roots)}
    summaries = {join(root, SUMMARY_FILE) for root in source.roots if root in folders}
    links = {*filter(os.path.islink, source.paths)}
    return {*source.paths, *map(os.path.realpath, folders | summaries | links)}


def _read(engine: Engine, given: Input) -> _Place:
    """Find an input. One that cannot be found is left to whatever opens it."""
    flag, paths, pattern = f"--{given.options.prefix[:-1] or 'input'}", set[str](), None
    with suppress(InputError, OSError):
        if given.table is not None:
            paths.update(_table_paths(engine, given.table))
        elif pipe := pipe_at(given.location):
            paths.update(filter(os.path.isfile, [os.path.realpath(pipe)]))
        else:
            files, path = engine.files_for(given.location)
            paths.add(path)
            if not files.exists(path):
                pattern = path
                paths.update(files.matches(path))
            if isinstance(files, LocalFiles):
                paths |= _behind_links(given)
    return _Place(flag, given.location, tuple(paths), pattern)


def _written(engine: Engine, flags: argparse.Namespace, also: str) -> Iterator[_Place]:
    for key in ("output", "summary", "report", "questions", also):
        if (name := getattr(flags, key, None)) is not None:
            table = table_name(name)
            paths = (engine.files_for(name)[1],) if table is None else _table_paths(engine, table)
            yield _Place(f"--{key}", name, paths)
    if flags.checkpoint_dir is not None:
        with suppress(InputError):  # The engine says what it makes of a folder out of its reach.
            # A run writes only to a subfolder, so inputs may lie beside that.
            own = join(engine.files_for(flags.checkpoint_dir)[1], "corrclust-run")
            yield _Place("--checkpoint-dir", flags.checkpoint_dir, (own,))


def _is_meant(engine: Engine, read: _Place, output: _Place) -> bool:
    """Tell whether a new batch joins the answers, or --previous is the output itself.

    That may be a table or view on its folder.
    """
    if (read.flag, output.flag) == ("--answers", "--questions"):
        files, path = engine.files_for(output.name)
        return not files.exists(path)
    if (read.flag, output.flag) != ("--previous", "--output"):
        return False
    if table_name(read.name) is None:
        return engine.files_for(read.name)[1] in output.paths
    return all(any(is_within(path, own) for own in output.paths) for path in read.paths)


def refuse_overlaps(
    engine: Engine, flags: argparse.Namespace, inputs: Iterable[Input], also: str = ""
) -> None:
    """Stop if anything that these flags write is, holds or lies in an input, or another such.

    `also` is a flag that only this command writes to.
    """
    written = list(_written(engine, flags, also))
    reads = [_read(engine, given) for given in inputs] if written else []
    for flag, key in (("--config", "config"), ("--model", "model_file")):
        if (config := getattr(flags, key, None)) is not None:
            reads.append(_Place(flag, config, (os.path.realpath(config),)))
    for own in written:
        for read in reads:
            if read.overlaps(own) and not _is_meant(engine, read, own):
                raise InputError(
                    f"{own.flag} {own.name} overlaps an input, {read.flag} {read.name}, which "
                    f"writing there would change.\nChoose another {own.flag}."
                )
    for first, second in combinations(written, 2):
        if first.overlaps(second):
            raise InputError(
                f"{second.flag} {second.name} overlaps {first.flag} {first.name}, which is "
                f"replaced whole.\nChoose another {second.flag}."
            )
