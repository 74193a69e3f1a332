"""Decodes text as people's programs save it."""

import codecs
import re
import unicodedata

from gmdb.formats.contents import FormatError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
]
_LONGEST_SLUG = 64
HEAD_BYTES = 8192


def opening_text(head: bytes) -> bytes:
    """The first bytes of a file, fit for recognising it. Dropping NULs sees through UTF-16."""
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return re.sub(rb"\r+\n?", b"\n", text)


def decode_fixed(data: bytes, code_page: str = "latin-1") -> str:
    """Text of a format with a code page of its own, unless it was saved again as Unicode."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), "")
    if wide := marked or _unmarked_utf16(data):
        return data.decode(wide, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode(code_page, errors="replace")


def decode(data: bytes, encoding: str, notes: list[str]) -> str:
    """A byte-order mark wins over ``encoding``. An inferred code page is named in ``notes``."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    encoding = encoding or _unmarked_encoding(data, notes)
    try:
        text = data.decode(encoding).rstrip("\0\x1a")
    except LookupError as error:
        raise FormatError(f"'{encoding}' is not a known text encoding.") from error
    except UnicodeError as error:
        raise FormatError(
            f"The text is not valid {encoding}; --encoding can name another."
        ) from error
    if "\0" in text:
        raise FormatError("The file is in no format that GMDB reads.")
    return text


def _unmarked_utf16(data: bytes) -> str:
    head = data[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if head.count(0) < 0.6 * len(head) and high_bytes.count(0) > 0.7 * len(high_bytes):
            return name
    return ""


def _unmarked_encoding(data: bytes, notes: list[str]) -> str:
    if wide := _unmarked_utf16(data):
        return wide
    if b"\0" in data.rstrip(b"\0"):
        return "latin-1"  # not text at all, which the caller will find
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    else:
        return "utf-8"

    if len(re.findall(rb"[\xc2\xc3][\x80-\xbf]", data)) > data.decode(errors="replace").count(
        "\ufffd"
    ):
        raise FormatError(
            f"The text is UTF-8, but line {line} is not. Save the file again as UTF-8."
        )
    # Western text has lone accents. Runs of high bytes mean another script, and those code
    # pages are too alike to be told apart from a few names.
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data):
        from charset_normalizer import from_bytes

        best = from_bytes(data, cp_isolation=_CODE_PAGES).best()
        raise FormatError(
            f"Line {line} is neither UTF-8 nor Western European text. Name its code page with "
            f"--encoding, such as {best.encoding if best else 'cp1251'}, or save it as UTF-8."
        )
    notes.append(
        "The text is not UTF-8 and was read as cp1252. If names look wrong, ingest it again "
        "with --encoding."
    )
    return "cp1252"


def slug(text: str) -> str:
    """Lower-case words joined by hyphens, for an id made from a name."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "-", plain.lower()).strip("-")[:_LONGEST_SLUG]


def full_year(year: int) -> int:
    """A two-digit year is taken to follow the first accelerogram, of 1933."""
    return year if year >= 100 else year + (1900 if year >= 33 else 2000)
