"""Lets the same people read a new result as could read the one that it replaces."""

from corrclust_spark.core.reporter import warn
from corrclust_spark.files.filesystem import Files


def keep_access(name: str, files: Files, old: str, new: str) -> None:
    """Copy the rights of the folder `old`, if there is one, and of its files. Warn if some stay.

    An object store has its rights by the path, which does not change.
    """
    if files.has_atomic_rename and files.is_folder(old) and not _copy(files, old, new):
        warn(
            f"{name} could not be given all of its former owner, group and mode, so check who may "
            "read it. To keep them, run on Spark or a local disk, as its owner and in its group."
        )


def _copy(files: Files, old: str, new: str) -> bool:
    """Each entry follows its namesake; else a file follows the first part, and a folder `old`."""
    earlier, is_whole = dict(files.children(old)), True
    part = next((name for name in earlier if name.startswith("part-")), None)
    for name, is_folder in files.children(new):
        model = name if earlier.get(name) == is_folder else None if is_folder else part
        if is_folder:
            is_whole &= _copy(files, f"{old}/{model}" if model else old, f"{new}/{name}")
        elif model:
            is_whole &= files.copy_access(f"{old}/{model}", f"{new}/{name}")
    return files.copy_access(old, new) and is_whole
