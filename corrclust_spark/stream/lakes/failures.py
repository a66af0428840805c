"""Tells from a table library's errors whether a retry can help."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from corrclust_spark.core.errors import InputError, RunError
from corrclust_spark.core.secrets import without_secrets
from corrclust_spark.files.filesystem import no_bucket_error
from corrclust_spark.stream.stores import DENIED

_UNSUPPORTED = re.compile(
    r"(?i)NotImplemented|ProtocolError|unsupported|not (yet )?support|unknown (table )?feature|"
    r"validation errors? for|Unknown format version"
)
_NOT_THERE = re.compile(r"TableNotFound|NoSuch(Table|Namespace)Error|Not a Delta table")
_DAMAGED = re.compile(
    r"deserialize thrift|magic bytes|Corrupt footer|Unexpected struct field|Json error"
)
# A backtrace, colours, and the names of the layers that an error of Rust's has passed through.
_NOISE = re.compile(
    r"(?s)\n\s*0: .*|\x1b\[\d+m|↳|(C Data interface|Generic \w+|Parquet argument|\w+) error: "
)
_NOT_SET_UP = re.compile(
    r"NotInstalledError|ModuleNotFoundError|NoSuchProperty|No default path|unable to open database"
)
_FORBIDS = re.compile(
    r"(?i)append-?only|Invalid data found|constraint|Could not find field|Cannot find source column"
)


@contextmanager
def as_table_errors(library: str, name: str) -> Iterator[None]:
    """Turn whatever a library raises about a table into one short message."""
    try:
        yield
    except (InputError, RunError, MemoryError):
        raise
    except Exception as error:
        if type(error).__module__.startswith("strictyaml"):  # Its text quotes a line of the file.
            raise InputError("The file .pyiceberg.yaml is not valid YAML. Correct it.") from None
        cause = " ".join(without_secrets(_NOISE.sub("", str(error))).split())[:600]
        text, problem = f"{type(error).__name__}: {cause}", f"{library} cannot use {name}: {cause}"
        if re.search("NO_SUCH_BUCKET|NoSuchBucket", text):
            raise no_bucket_error(name) from error
        for sign, remedy in (
            (DENIED, "Check the login, and its rights."),
            (_NOT_THERE, "Check the table's name and its format."),
            (_DAMAGED, "One of its files is damaged. Restore an earlier version of the table."),
            (_FORBIDS, "The table's rules or layout do not allow these rows. Alter the table."),
            (_NOT_SET_UP, f"Check what {library} needs for this catalog or store."),
            (_UNSUPPORTED, f"Try a later {library}, or use --engine spark."),
        ):
            if sign.search(text):
                raise InputError(f"{problem}\n{remedy}") from error
        raise RunError(f"{problem}\nIt is safe to run the job again.") from error
