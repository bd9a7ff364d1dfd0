"""Bytes to lines of text: byte-order marks, UTF-16, Windows code pages and any line end."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.limits import MAX_LINE_CHARACTERS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNDECODED = re.compile("[\udc80-\udcff]+")
_SAMPLE_BYTES = 1 << 20


class TextReader:
    """Whole lines of a text file, counted. Bytes that are not UTF-8 are read as Windows-1252."""

    def __init__(self, label: str, stream: io.TextIOWrapper, fallback: str) -> None:
        self.label = label
        self.lines_read = 0
        self.first_guess: tuple[int, str] | None = None  # the first line that needed the fallback
        self._stream = stream
        self._fallback = fallback

    def read(self, characters: int = 0) -> str:
        """At least this many characters, to the end of a line. Empty at the end of the file."""
        text = self._stream.read(characters)
        rest = self._stream.readline(MAX_LINE_CHARACTERS + 1)
        if len(rest) > MAX_LINE_CHARACTERS:
            line = self.lines_read + text.count("\n") + 1
            raise ExtractError(
                f"{self.label}, line {line} is longer than the limit of "
                f"{MAX_LINE_CHARACTERS:,} characters. Export it as a table, one row a line."
            )

        text += rest
        if not rest.endswith("\n"):
            text = text.removesuffix("\x1a")  # the end-of-file mark of DOS
        if not text.isascii() and (first := _UNDECODED.search(text)):
            line = self.lines_read + text.count("\n", 0, first.start()) + 1
            text = _UNDECODED.sub(self._decode, text)
            sample = text[max(first.start() - 10, 0) : first.end() + 10]
            self.first_guess = self.first_guess or (line, " ".join(sample.split()))

        self.lines_read += text.count("\n") + (text[-1:] not in ("", "\n"))
        return text

    def _decode(self, match: re.Match[str]) -> str:
        return match[0].encode("utf-8", "surrogateescape").decode(self._fallback, "replace")


@contextmanager
def open_text(file: ExtractFile, encoding: str | None) -> Iterator[TextReader]:
    """Open a file as text. What its bytes declare comes before the `encoding` setting."""
    with file.open() as stream:
        detected = _detect(stream.read(_SAMPLE_BYTES), encoding)
        stream.seek(0)

        errors = "surrogateescape" if detected.startswith("utf-8") else "strict"
        text = io.TextIOWrapper(stream, detected, errors, newline=None)
        try:
            yield TextReader(file.label, text, encoding or "cp1252")
        except UnicodeError as error:
            raise ExtractError(
                f"{file.label} is not sound {detected} text ({error}). "
                "Save it as UTF-8, or correct `encoding`."
            ) from None


def _detect(sample: bytes, setting: str | None) -> str:
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding

    even, odd = sample[0:2000:2], sample[1:2000:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 4:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 4:
        return "utf-16-be"

    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return setting or "utf-8"
    # ASCII so far says nothing about the rest of a long file.
    return setting if setting and sample.isascii() and "utf" not in setting else "utf-8"
