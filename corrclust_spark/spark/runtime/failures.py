"""Tells from Spark's errors what went wrong, and whether a retry can help."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from corrclust_spark.core.errors import InputError, RunError
from corrclust_spark.core.rows.bad_rows import DAMAGED_FILE, MISMATCHED_FILES

TYPES_DIFFER = "differs in type from file to file"
UNREADABLE = "cannot serve as ids, scores or keys on Spark"
ILLEGAL_TYPE = r"PARQUET_TYPE_(ILLEGAL|NOT_\w+)|Illegal Parquet type|Parquet type not "

# What Spark says when the fault lies with the input, and what the user can do about it. Errors
# such as "could not read footer" are not here: they also wrap a failure of the storage.
_REMEDIES = {
    r"Class \S+Codec was not found|Compression codec \S+ not found|codec class .* not found": (
        "Spark lacks that codec. Write the file with snappy or zstd, or use --engine stream."
    ),
    UNREADABLE: "Cast or rename it first, or name another column.",
    r"timestamp with local time zone|uniontype<|format\.LogicalType\.getSetField": (
        "A column has a type that this Spark does not know, such as a 16-bit float. "
        "Drop the column, or use Spark 4 or --engine stream."
    ),
    r"native zStandard library not available": (
        "Use Spark 4.1 or later, which reads zstd text by itself, or --engine stream."
    ),
    r"is not a Parquet file|corrupted file|Malformed ORC|Not a valid ORC file|"
    r"InvalidProtocolBufferException|TProtocolException|Unexpected end of (input|ZLIB)|"
    r"not a gzip file|incorrect (data|header) check|CRC error|Corrupt GZIP|Zstd(IO)?Exception|"
    r"ParquetDecodingException|UNABLE_TO_INFER_SCHEMA": DAMAGED_FILE,
    r"COLUMN_DATA_TYPE_MISMATCH|column cannot be converted|COLUMN_ALREADY_EXISTS|"
    f"{ILLEGAL_TYPE}|{TYPES_DIFFER}": MISMATCHED_FILES,
    r"Unescaped quote character": "Fix the broken quote, or see --multiline and --escape.",
    r"DATA_SOURCE_NOT_FOUND|Failed to find (the )?data source": (
        "Check the format's name, and add its jar with spark-submit's --packages or --jars."
    ),
    r"TABLE_OR_VIEW_NOT_FOUND|SCHEMA_NOT_FOUND|REQUIRES_SINGLE_PART_NAMESPACE|PARSE_SYNTAX_ERROR|"
    r"INVALID_IDENTIFIER|initialized without view support": (
        "Check the name, and that Spark is set up for the catalog that holds it."
    ),
    r"PYTHON_VERSION_MISMATCH": (
        "Give the driver and the executors the same Python, in spark.pyspark.python."
    ),
}
# Beside one of these, a sign of damage is only the echo of a read that broke off.
_PASSING = re.compile(
    r"java\.net\.\w+Exception|SSLException|Timeout\w*Exception|InterruptedIOException|"
    r"ConnectionClosedException|BlockMissingException|SdkClientException|OutOfMemoryError|"
    r"Connection (reset|refused|closed|timed out)|Broken pipe|Input/output error|Premature EOF"
)
_FILE = re.compile(r"reading file (\S+?)\.?\s")
_SCRATCH_FILE = re.compile(r"corrclust-[\w-]*[0-9a-f]{32}/")

_HEAP = re.compile(
    r"OutOfMemoryError|UNABLE_TO_ACQUIRE_MEMORY|Not enough memory to build|"
    r"exit(ed with)? (code|status):? 52\b|JVM OOM"
)
_OUTSIDE_HEAP = re.compile(
    r"Python worker exited unexpectedly|\b(Arrow|_Array)?MemoryError|OOMKilled|"
    r"exceeding (physical )?memory limits|(?i:exit(ed with)? (code|status)):? (is )?137\b"
)
_GONE = re.compile(
    r"Py4JNetworkError|Answer from Java side is empty|^ConnectionRefusedError|"
    r"SparkContext (was|has been) shut ?down|stopped SparkContext",
    re.MULTILINE,
)


def text_of(error: BaseException) -> str:
    """Gather all that an error and the errors behind it say, in Python and in the JVM."""
    texts, cause = [], error
    for _ in range(8):
        try:
            trace = getattr(cause, "_stackTrace", None) or getattr(cause, "stackTrace", "")
            texts.append(f"{type(cause).__name__}: {cause}\n{trace}")
        except Exception as lost:  # A Java exception asks the JVM for its text.
            texts.append(f"{type(lost).__name__}: {lost}")
        if (behind := cause.__cause__ or cause.__context__) is None:
            break
        cause = behind
    return "\n".join(texts)


def _line_with(sign: str | re.Pattern[str], text: str) -> str | None:
    """Return the first line that has this sign, without the names of the exceptions around it."""
    line = next((line for line in text.splitlines() if re.search(sign, line)), None)
    return (
        line
        and re.sub(r"^.*(Exception|JavaError|driver\)): |^Caused by: |\s*SQLSTATE.*", "", line)[
            :300
        ]
    )


@contextmanager
def as_input_errors(what: str) -> Iterator[None]:
    """Turn those of Spark's errors that are the user's to fix into one short message."""
    try:
        yield
    except (InputError, RunError):
        raise
    except Exception as error:
        text = text_of(error)
        file = _FILE.search(text)
        if _PASSING.search(text) or (file and _SCRATCH_FILE.search(file[1])):
            raise
        for sign, remedy in _REMEDIES.items():
            if cause := _line_with(sign, text):
                raise InputError(
                    f"Spark cannot use {file[1] if file else what}: {cause}\n{remedy}"
                ) from error
        raise


def memory_error(text: str, local: bool) -> RunError | None:
    """Make the error for a failure with this text, if it shows or suggests a lack of memory."""
    driver = (
        "the driver's heap: spark-submit --driver-memory 8g, or --spark-conf spark.driver.memory=8g"
    )
    if cause := _line_with(_HEAP, text):
        in_task = not local and re.search("Lost task|ExecutorLostFailure", text)
        setting = "the executors' heap, spark.executor.memory" if in_task else driver
        return RunError(f"Spark ran out of memory: {cause}\nRaise {setting}.")
    if cause := _line_with(_OUTSIDE_HEAP, text):
        room = "free memory on this machine" if local else "raise spark.executor.memoryOverhead"
        return RunError(
            f"A process of Spark's died, most likely for lack of memory outside the heap: {cause}\n"
            f"Lower --block-edges if you refine or bound, or {room}."
        )
    if _GONE.search(text):
        return RunError(
            "Spark's JVM stopped during the run. Unless someone ended it, it lacked memory.\n"
            f"Check that the machine or container has room for it, or raise {driver}."
        )
    return None


def root_cause(text: str) -> str:
    """Pick from the text of a Java exception the line that says what began it."""
    causes = re.findall(r"^(?:Caused by)?: (.+)", text, re.MULTILINE) or text.splitlines()
    file = _FILE.search(text)
    return str(causes[-1] if "\n: " in text or "Caused by" in text else causes[0])[:500] + (
        f", in {file[1]}" if file else ""
    )
