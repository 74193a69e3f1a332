"""Recognises a file by its content and hands it to its reader."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gmdb.formats import geojson, peer_at2, quakeml, stationxml, tables, waveforms, xml
from gmdb.formats.contents import COUNTS, Contents, FormatError, ReadOptions

_HEAD_BYTES = 8192


@dataclass(frozen=True)
class Format:
    """``priority`` orders a batch, so that catalogs are in place before headers are weighed."""

    name: str
    priority: int
    read: Callable[[Path, ReadOptions], Contents]


_TABLE = Format("table", 0, tables.read)
_XML = {
    "quakeml": Format("QuakeML", 1, quakeml.read),
    "FDSNStationXML": Format("StationXML", 1, stationxml.read),
}
_GEOJSON = Format("GeoJSON", 2, geojson.read)
_AT2 = Format(peer_at2.NAME, 3, peer_at2.read)


def identify(path: Path) -> Format:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise FormatError("The file is empty.")
    # Dropping NULs lets the same tests see through UTF-16.
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if xml.looks_like_xml(text):
        root = xml.root_name(path)
        if root not in _XML:
            raise FormatError(f"This XML holds <{root}>; GMDB reads QuakeML and StationXML.")
        return _XML[root]
    if geojson.looks_like_json(text):
        return _GEOJSON
    if peer_at2.looks_like_at2(text):
        return _AT2
    if tables.is_workbook(head):
        return _TABLE
    name = waveforms.identify(path, head)
    return waveform_format(name) if name else _TABLE


def waveform_format(name: str) -> Format:
    """The reader of a stored waveform, by the format name that `identify` gave it."""
    if name == _AT2.name:
        return _AT2
    return Format(name, 3, lambda path, options: waveforms.read(path, name))


def read_file(path: Path, options: ReadOptions, file_format: Format | None = None) -> Contents:
    contents = (file_format or identify(path)).read(path, options)
    for trace in contents.traces:
        trace.unit = "" if options.units == COUNTS else options.units or trace.unit
        trace.processed |= options.processed
    return contents
