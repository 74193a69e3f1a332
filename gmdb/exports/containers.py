"""Zip archives, workbooks and long XML documents, a piece at a time."""

import math
import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

_BLOCK_BYTES = 2**16
MOST_SHEET_ROWS = 1_048_575
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def xml_safe(text: str) -> str:
    return _NOT_XML.sub(" ", text)


def blocks(lines: Iterable[str]) -> Iterator[bytes]:
    """Text in pieces large enough that sending them costs little."""
    waiting, size = [], 0
    for line in lines:
        waiting.append(line)
        if (size := size + len(line)) >= _BLOCK_BYTES:
            yield "".join(waiting).encode()
            waiting, size = [], 0
    yield "".join(waiting).encode()


class _Pipe:
    def __init__(self) -> None:
        self.written: list[bytes] = []

    def write(self, data: bytes) -> int:
        self.written.append(bytes(data))
        return len(data)

    def flush(self) -> None:
        pass

    def drain(self) -> bytes:
        data, self.written = b"".join(self.written), []
        return data


def zipped(files: Iterable[tuple[str, bytes]]) -> Iterator[bytes]:
    """Entries carry no date, so that the same files make the same archive."""
    pipe: Any = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, content in files:
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, 1)
            yield pipe.drain()
    yield pipe.drain()


def workbook(header: list[str], rows: Iterable[list[Any]]) -> Iterator[bytes]:
    """The format needs its end before its start, so it goes by way of a temporary file."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("GMDB")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value if value is None or math.isfinite(value) else None
        text = WriteOnlyCell(sheet, xml_safe(value))
        text.data_type = "s"  # never a formula
        return text if value else None

    sheet.append(header)
    for row in rows:
        sheet.append(list(map(cell, row)))
    with tempfile.TemporaryFile() as file:
        book.save(file)
        file.seek(0)
        while block := file.read(_BLOCK_BYTES):
            yield block
