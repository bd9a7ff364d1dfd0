"""Find the files of an extract, inside zips too, and match their names to patterns."""

from __future__ import annotations

import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import IO

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.limits import MAX_ZIP_MEMBERS, check_size
from pavecast_contracts.layouts import Source, resolve
from pavecast_contracts.mapping import Layout, TableMapping

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
SQLITE_SUFFIXES = (".gpkg", ".sqlite", ".sqlite3", ".db", ".db3")
JSON_SUFFIXES = (".geojson", ".json", ".geojsonl", ".geojsons")
_SHEETED_SUFFIXES = (*WORKBOOK_SUFFIXES, *SQLITE_SUFFIXES, ".gdb")
_TABLE_SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".txt", ".parquet", ".pq", ".shp", ".dbf"),
    *JSON_SUFFIXES,
    *_SHEETED_SUFFIXES,
)
_UNREAD_SUFFIXES = (
    *(".zip", ".gz", ".bz2", ".xz", ".tar", ".7z", ".rar"),
    *(".mdb", ".accdb", ".geodatabase", ".sav", ".dta", ".sas7bdat", ".rds", ".feather"),
    *(".kml", ".kmz", ".gml", ".gpx", ".fgb", ".mif", ".topojson", ".ndjson", ".jsonl", ".vrt"),
)

# Files that are part of another. Each pattern's group is the name that they share.
_SHAPEFILE_PART = re.compile(r"(.+)\.(?:dbf|shx|prj|cpg|sbn|sbx|qix|qpj|qmd|fix|shp\.xml)")
_JOURNAL = re.compile(r"(.+)-(?:wal|shm|journal)")
_GEODATABASE_PART = re.compile(r"(.+?\.gdb)/[^/]+", re.IGNORECASE)

# Hidden files, and what Excel and macOS leave beside an open or zipped file.
_LITTER = (".", "~$", "__MACOSX")


@dataclass(frozen=True)
class ExtractFile:
    """A file on disk, or a member of a zip. `label` is its path within the extracts.

    `parts` are the other files of a shapefile, a database's journals, or a geodatabase's contents.
    """

    label: str
    path: Path
    member: str | None = None
    parts: tuple[ExtractFile, ...] = ()

    @property
    def size(self) -> int:
        """In bytes, unzipped."""
        try:
            if self.member is None:
                return self.path.stat().st_size
            with zipfile.ZipFile(self.path) as archive:
                return archive.getinfo(self.member).file_size
        except (OSError, zipfile.BadZipFile) as error:
            raise _unreadable(self.label, error) from None

    @property
    def name(self) -> str:
        return PurePosixPath(self.label).name

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.label).suffix.lower()

    @property
    def holds_data(self) -> bool:
        """A geodatabase is a folder, and locks come and go with the programs that have it open."""
        return self.suffix != ".gdb" and not self.label.endswith(("-shm", ".lock"))

    def label_of(self, sheet: str | None) -> str:
        return f"{self.label} [{sheet}]" if sheet else self.label

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            if self.member is None:
                with self.path.open("rb") as stream:
                    yield stream
            else:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as stream:
                    yield stream
        except (OSError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error) as error:
            raise _unreadable(self.label, error) from None

    def is_named(self, patterns: Sequence[str]) -> bool:
        """Whether a pattern names this file. Only one with a `/` looks into folders."""
        names = [self.label]
        if self.member is not None:
            archive = self.label.removesuffix(f"/{self.member}")
            names += [archive, self.member, self.name] if "/" not in archive else [archive]

        names += [str(PurePosixPath(name).with_suffix("")) for name in names]
        return any(fits(name, patterns) for name in names)


def fits(name: str, patterns: Sequence[str]) -> bool:
    """Whether a name fits any pattern, whatever its case."""

    def fold(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold().replace("\\", "/").strip()

    name = fold(name)
    for pattern in map(fold, patterns):
        pattern = pattern.removeprefix("./").replace("{year}", "[0-9]" * 4)
        if name == pattern:
            return True
        if "**/" in pattern:
            if fnmatchcase(name, pattern.replace("**/", "*")):
                return True
        elif name.count("/") == pattern.count("/") and fnmatchcase(name, pattern):
            return True
    return False


def entries_of(layout: Layout) -> list[TableMapping]:
    return [
        entry for group in (*layout.lookups.values(), *layout.tables.values()) for entry in group
    ]


def extract_files(source: Source, extracts: Path) -> list[Path]:
    """The files that a run would open, found without opening any."""
    entries = entries_of(resolve(source))
    return [
        part.path
        for file in _grouped(_files_on_disk(extracts))
        if file.suffix == ".zip" or may_feed(file, entries)
        for part in (file, *file.parts)
        if part.holds_data
    ]


def unopened_tables(source: Source, extracts: Path) -> list[str]:
    """The names of the files that look like tables, and that a run would only name."""
    entries = entries_of(resolve(source))
    return [
        file.label
        for file in _grouped(_files_on_disk(extracts))
        if is_table(file) and file.suffix != ".zip" and not may_feed(file, entries)
    ]


def may_feed(file: ExtractFile, entries: Sequence[TableMapping]) -> bool:
    """Whether a file's name leaves it possible that one of these entries reads it."""
    is_table = file.suffix in _TABLE_SUFFIXES
    has_sheets = file.suffix in _SHEETED_SUFFIXES and ("/" not in file.label or bool(file.member))

    for entry in entries:
        if is_table and (has_sheets or not entry.files):
            return True
        spelt_out = [name for name in entry.files if name.lower().endswith(file.suffix or "/")]
        if file.is_named(entry.files if is_table else spelt_out):
            return True
    return False


def list_files(extracts: Path) -> list[ExtractFile]:
    """Every file of an extract, in a fixed order, with each zip replaced by its members."""
    if not extracts.exists():
        raise ExtractError(f"There are no extracts at {extracts}. Correct `extracts`.")

    files: list[ExtractFile] = []
    for file in _files_on_disk(extracts):
        files += _members(file) if file.suffix == ".zip" else [file]
    return _grouped(files)


def _grouped(files: list[ExtractFile]) -> list[ExtractFile]:
    """Each file that is part of another moves into that one's `parts`."""
    by_name = {file.label.lower(): file for file in files}
    parts: dict[ExtractFile, list[ExtractFile]] = {}
    for file in files:
        whole = _whole_of(file, by_name)
        parts.setdefault(whole or file, []).extend([file] if whole else [])

    return [replace(whole, parts=tuple(own)) for whole, own in parts.items()]


def _whole_of(file: ExtractFile, by_name: dict[str, ExtractFile]) -> ExtractFile | None:
    if folder := _GEODATABASE_PART.fullmatch(file.label):
        if file.member is None:
            return ExtractFile(folder[1], file.path.parent)
        return ExtractFile(folder[1], file.path, str(PurePosixPath(file.member).parent))

    name = file.label.lower()
    if shared := _SHAPEFILE_PART.fullmatch(name):
        whole = by_name.get(f"{shared[1]}.shp") or by_name.get(f"{shared[1]}.dbf")
        return None if whole == file else whole
    journal = _JOURNAL.fullmatch(name)
    return by_name.get(journal[1]) if journal else None


def is_table(file: ExtractFile) -> bool:
    """Whether a file's suffix promises a table; `.txt` is as often a note."""
    return file.suffix in (*_TABLE_SUFFIXES, *_UNREAD_SUFFIXES) and file.suffix != ".txt"


def _files_on_disk(extracts: Path) -> list[ExtractFile]:
    if extracts.is_file():
        return _with_its_parts(extracts)

    root = extracts.parent if extracts.suffix.lower() == ".gdb" else extracts
    paths = []
    for folder, folders, names in os.walk(extracts):
        # A project may live among its extracts, and its releases hold tables of the same names.
        own = ("releases",) if "pavecast.toml" in names else ()
        folders[:] = [name for name in folders if not name.startswith(_LITTER) and name not in own]
        paths += [Path(folder, name) for name in names if not name.startswith(_LITTER)]

    files = [
        ExtractFile(_printable(path.relative_to(root).as_posix()), path)
        for path in paths
        if path.is_file() or not path.exists()  # a broken link is reported when it is opened
    ]
    return sorted(files, key=lambda file: file.label)


def _with_its_parts(path: Path) -> list[ExtractFile]:
    file = ExtractFile(_printable(path.name), path)
    if file.suffix not in (".shp", ".dbf", *SQLITE_SUFFIXES):
        return [file]

    beside = [ExtractFile(_printable(one.name), one) for one in sorted(path.parent.iterdir())]
    by_name = {file.label.lower(): file}
    return [file, *(other for other in beside if _whole_of(other, by_name) == file)]


def _members(file: ExtractFile) -> list[ExtractFile]:
    with file.open() as stream, zipfile.ZipFile(stream) as archive:
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir()
            and not any(part.startswith(_LITTER) for part in PurePosixPath(member.filename).parts)
        ]

    if len(members) > MAX_ZIP_MEMBERS:
        raise ExtractError(
            f"{file.label} holds {len(members):,} files, and the limit is {MAX_ZIP_MEMBERS:,}. "
            "Zip only the tables."
        )
    if any(member.flag_bits & 1 for member in members):
        raise ExtractError(f"{file.label} is locked with a password. Unzip it first.")
    check_size(file.label, sum(member.file_size for member in members), file.path.stat().st_size)

    names = sorted({member.filename for member in members})
    return [ExtractFile(f"{file.label}/{name}", file.path, name) for name in names]


def _printable(name: str) -> str:
    return os.fsencode(name).decode("utf-8", errors="replace")


def _unreadable(label: str, error: Exception) -> ExtractError:
    cause = getattr(error, "strerror", None) or error
    return ExtractError(f"{label} cannot be read ({cause}). Copy or export it again.")
