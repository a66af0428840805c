"""Detects the encoding of a text file."""

import codecs

from corrclust_spark.core.errors import InputError

UTF8 = "utf-8"
WINDOWS = "cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, UTF8),
)


def is_wide(encoding: str) -> bool:
    """Tell whether a newline is more than the one byte that line readers look for."""
    return encoding.startswith(("utf-16", "utf-32"))


def code_page(encoding: str) -> str:
    """Decode each of the 256 bytes. The text is shorter if the encoding joins bytes."""
    return bytes(range(256)).decode(encoding, errors="replace")


def _by_content(start: bytes) -> str:
    """Guess the encoding from a byte order mark, from zero bytes, or from invalid UTF-8."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:256:2].count(0), start[1:256:2].count(0)
    if 4 * abs(even - odd) > len(start[:256]):
        return "utf-16-le" if odd > even else "utf-16-be"
    text = codecs.getincrementaldecoder(UTF8)(errors="replace").decode(start)
    broken = text.count("\ufffd") - start.count("\ufffd".encode())
    # Sound multi-byte characters hardly ever arise by chance: beside them, a bad byte is damage.
    return WINDOWS if broken and text.replace("\ufffd", "").isascii() else UTF8


def detect_encoding(start: bytes, named: str | None) -> str:
    """Return Python's name for the encoding that the user named, or that these first bytes show."""
    if named is None:
        return _by_content(start)
    try:
        encoding = codecs.lookup(named).name.removesuffix("-sig")
        if encoding in ("utf-16", "utf-32"):
            found = _by_content(start)
            return found if found.startswith(encoding) else f"{encoding}-le"
        page = "" if encoding == UTF8 or is_wide(encoding) else code_page(encoding)
    except (LookupError, UnicodeError):
        raise InputError(f"{named} is not an encoding. Try utf-8 or windows-1252.") from None
    if page and not (len(page) == 256 and page.startswith(bytes(range(128)).decode())):
        raise InputError(
            f"{named} is not UTF-8, UTF-16, UTF-32 or a one-byte extension of ASCII.\n"
            "Convert the file to UTF-8."
        )
    return encoding
