"""Walks folders and unpacks archives into plain files, within limits."""

import bz2
import gzip
import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from gmdb.formats import limits
from gmdb.formats.contents import FormatError

_COMPRESSORS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, NotImplementedError, RuntimeError),
)


class Source:
    """A plain file under the name that the user knows it by, or why it cannot be had."""

    __slots__ = ("_path", "name", "problem")

    def __init__(self, name: str, path: Path, problem: str = "") -> None:
        # A batch holds one for each of its files, and a Path takes five times the room.
        self.name, self._path, self.problem = name, str(path), problem

    @property
    def path(self) -> Path:
        return Path(self._path)


def find_files(name: str, path: Path, scratch: Path) -> Iterator[Source]:
    """Every plain file at or under ``path``. Members of archives are written to ``scratch``."""
    if not path.is_dir():
        yield from _unpack(name, path, scratch)
        return
    found = (file.relative_to(path).as_posix() for file in path.rglob("*") if not file.is_dir())
    files = sorted(file for file in found if not _is_clutter(file))
    if not files:
        yield Source(name, path, "The folder holds no files.")
    for file in files:
        yield from _unpack(f"{name.rstrip('/')}/{file}", path / file, scratch)


def _unpack(name: str, path: Path, scratch: Path) -> list[Source]:
    name = name.encode(errors="replace").decode()  # a file name need not be valid text
    if not path.is_file():
        return [Source(name, path, "No such file or folder.")]
    try:
        return list(_Unpacker(scratch, path.stat().st_size).walk(name, path, 0)) or [
            Source(name, path, "The archive holds no files.")
        ]
    except FormatError as error:
        return [Source(name, path, str(error))]


def _is_clutter(name: str) -> bool:
    return any(
        (part.startswith((".", "~$")) and part != "..")
        or part in ("__MACOSX", "Thumbs.db", "desktop.ini")
        for part in PurePosixPath(name).parts
    )


class _Unpacker:
    """A member's name is only ever a label: its bytes go to a file that this class names."""

    def __init__(self, scratch: Path, size_bytes: int) -> None:
        allowed = limits.FREE_UNPACKED_BYTES + limits.MOST_EXPANSION * size_bytes
        self.scratch, self.most_bytes = scratch, min(allowed, limits.MOST_UNPACKED_BYTES)
        self.bytes_left, self.members_left = self.most_bytes, limits.MOST_MEMBERS

    def walk(self, name: str, path: Path, depth: int) -> Iterator[Source]:
        try:
            members = self._members(name, path)
        except _DAMAGE as error:
            yield Source(name, path, f"The file cannot be opened or unpacked: {error}")
            return
        if members is None:
            yield Source(name, path)
        elif depth >= limits.MOST_NESTING:
            raise FormatError(f"Archives are nested more than {limits.MOST_NESTING} deep.")
        for member_name, member in members or []:
            yield from self.walk(member_name.encode(errors="replace").decode(), member, depth + 1)

    def _members(self, name: str, path: Path) -> list[tuple[str, Path]] | None:
        with path.open("rb") as file:
            head = file.read(512)
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(path) as zipped:
                limits.check(len(zipped.namelist()), limits.MOST_MEMBERS, "files")
                if _WORKBOOK_PARTS & set(zipped.namelist()):
                    self._spend(sum(entry.file_size for entry in zipped.infolist()))
                    return None
                return [
                    (f"{name}/{entry.filename}", self._save(zipped.open(entry)))
                    for entry in zipped.infolist()
                    if not entry.is_dir() and not _is_clutter(entry.filename)
                ]
        if head[257:262] == b"ustar":
            with tarfile.open(path, "r:") as tarred:
                return [
                    (f"{name}/{entry.name.removeprefix('./')}", self._save(stream))
                    for entry in tarred
                    if entry.isfile() and not _is_clutter(entry.name)
                    if (stream := tarred.extractfile(entry))
                ]
        for signature, decompress in _COMPRESSORS.items():
            if head.startswith(signature):
                return [(name, self._save(decompress(path)))]
        return None

    def _save(self, stream: IO[bytes]) -> Path:
        self.members_left -= 1
        if self.members_left < 0:
            raise FormatError(f"The archive holds more than {limits.MOST_MEMBERS:,} files.")
        with stream, tempfile.NamedTemporaryFile(dir=self.scratch, delete=False) as file:
            while block := stream.read(2**20):
                self._spend(len(block))
                file.write(block)
        return Path(file.name)

    def _spend(self, size_bytes: int) -> None:
        self.bytes_left -= size_bytes
        if self.bytes_left < 0:
            raise FormatError(
                f"The archive unpacks to more than {self.most_bytes / 2**20:,.0f} MiB, the most "
                "for its size."
            )
