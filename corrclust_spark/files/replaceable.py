"""Decides whether a run may replace what is at its output's path."""

import os
import re

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import HISTORY_TABLES
from corrclust_spark.files.filesystem import Files, LocalFiles, head, is_within
from corrclust_spark.files.source import SUMMARY_FILE
from corrclust_spark.files.table_logs import DELTA_LOG

_OUR_FILES = re.compile(
    r"\.?(part-.*|_SUCCESS.*|_summary\.json.*|_temporary|_(started|committed)_.*)"
)


def check_replaceable(name: str, files: Files, path: str, overwrite: bool, as_delta: bool) -> None:
    """Refuse an output that is not ours, or that exists and may not be overwritten."""
    if not files.exists(path):
        return
    if not files.is_folder(path):
        raise InputError(f"{name} is a file, and the output is a folder. Choose another.")
    if isinstance(files, LocalFiles) and (os.path.ismount(path) or is_within(os.getcwd(), path)):
        raise InputError(
            f"{name} is a mount point or the working folder, so it cannot be replaced.\n"
            "Name a folder inside it."
        )
    names = [own for own, _ in files.children(path)]
    if not names:
        return
    # A commit to a Delta table removes no file, and Delta has more kinds of file than we write.
    others = [own for own in names if DELTA_LOG not in names and own not in HISTORY_TABLES]
    foreign = [own for own in others if not _OUR_FILES.fullmatch(own)]
    summary = head(files, f"{path}/{SUMMARY_FILE}", 4096) if SUMMARY_FILE in names else b""
    if foreign or b'"format_version"' not in summary:
        raise InputError(
            f"{name} holds files that this job did not write, such as {(foreign or names)[0]}.\n"
            "Even --overwrite leaves those alone. Choose another --output, or move them away."
        )
    if DELTA_LOG in names and not as_delta:
        raise InputError(
            f"{name} is a Delta table, and files of another format would replace its history too.\n"
            "Cluster with --output-format delta, or choose another --output."
        )
    if not overwrite:
        raise InputError(f"{name} exists. Replace it with --overwrite, or choose another.")
