"""Keep the cells of each sheet, so that a refresh parses only the files that have changed.

What the cells mean is worked out afresh every time: a new file can settle how its kin write dates.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from pavecast.base.durable import file_hash
from pavecast.base.parts import part_rows, part_writer
from pavecast.base.reuse import Reuse
from pavecast.ingest.extracts.sheet import Batch, Sheet

_CELLS, _NOTES = "cells.arrows", "notes.json"
_REASONS = ("broken", "not_data")


@dataclass
class SheetReader:
    reuse: Reuse | None = None
    _hashes: dict[Path, str] = field(default_factory=dict)

    def read(self, sheet: Sheet, wanted: Sequence[int]) -> list[Batch]:
        """As `Sheet.read`, which also fills the sheet's `doubts` and `typed`."""
        if self.reuse is None:
            return list(sheet.read(wanted))

        contents = [
            self._hash(file.path) for file in (sheet.file, *sheet.file.parts) if file.holds_data
        ]
        inputs = [contents, sheet.label, sheet.header.names, sheet.header.rows, list(wanted)]
        folder = self.reuse.folder(inputs, lambda folder: _write(sheet, wanted, folder))

        notes = json.loads((folder / _NOTES).read_bytes())
        sheet.doubts.update({cause: tuple(words) for cause, words in notes["doubts"].items()})
        sheet.typed.update(notes["typed"])
        return list(map(_as_batch, part_rows([folder / _CELLS])))

    def _hash(self, path: Path) -> str:
        """Many sheets may share a file."""
        if path not in self._hashes:
            self._hashes[path] = file_hash(path)
        return self._hashes[path]


def _write(sheet: Sheet, wanted: Sequence[int], folder: Path) -> None:
    text = pa.dictionary(pa.int32(), pa.string())
    columns = {"lines": pa.int64(), **dict.fromkeys(_REASONS, pa.string())}
    schema = pa.schema(columns | {str(index): text for index in wanted})

    # Doubts that arose elsewhere may depend on other files, and must not be kept with this one.
    elsewhere = dict(sheet.doubts)
    sheet.doubts.clear()
    with part_writer(folder / _CELLS, schema) as writer:
        for batch in sheet.read(wanted):
            arrays = [batch.lines, batch.broken, batch.not_data, *batch.cells.values()]
            writer.write_batch(pa.record_batch(arrays, schema))

    notes = {"doubts": sheet.doubts, "typed": sorted(sheet.typed)}
    (folder / _NOTES).write_text(json.dumps(notes), encoding="utf-8")
    sheet.doubts.clear()
    sheet.doubts.update(elsewhere)


def _as_batch(rows: pa.RecordBatch) -> Batch:
    cells = {int(name): rows[name] for name in rows.schema.names if name.isdigit()}
    broken, not_data = (np.array(rows[name], dtype=object) for name in _REASONS)
    return Batch(rows["lines"].to_numpy(), cells, broken, not_data)
