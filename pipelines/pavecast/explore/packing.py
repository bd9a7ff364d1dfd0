"""Pack tables small enough to mail. `static/data.js` unpacks them.

Numbers become whole multiples of a power of ten, and text becomes places in a list of its values.
Each is differenced, written in as few bytes as it needs, and compressed with the rest.
"""

import base64
import gzip
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from pavecast.export.text import json_value

_USUAL_DECIMALS = 4
_LARGEST = 2.0**48  # its differences still fit the 53 bits of a number in JavaScript


class Packer:
    """Each method returns what the page needs to find its column again."""

    def __init__(self) -> None:
        self._bytes = bytearray()

    def table(self, rows: pa.Table, decimals: Mapping[str, int] = {}) -> dict[str, Any]:
        return {
            name: self.column(rows[name], decimals.get(name, _USUAL_DECIMALS))
            for name in rows.column_names
        }

    def column(self, values: pa.ChunkedArray, decimals: int) -> dict[str, Any]:
        if pa.types.is_string(values.type):
            coded = values.combine_chunks().dictionary_encode()
            places = coded.indices.to_numpy(zero_copy_only=False)
            return self.numbers(places, 0) | {"texts": coded.dictionary.to_pylist()}

        is_whole = pa.types.is_integer(values.type) or pa.types.is_boolean(values.type)
        numbers = values.cast(pa.float64(), safe=False).to_numpy()
        return self.numbers(numbers, 0 if is_whole else decimals)

    def numbers(self, values: np.ndarray, decimals: int) -> dict[str, Any]:
        """A matrix has a row a year. Its columns are smooth, and so are differenced twice."""
        known = np.isfinite(values)
        while np.abs(values[known]).max(initial=0) * 10.0**decimals > _LARGEST:
            decimals -= 1

        steps = _rounded(np.where(known, values, 0) * 10.0**decimals, decimals)
        blank = int(steps[known].min()) - 1 if known.any() else 0
        codes = np.where(known, steps - blank, 0)
        for _ in range(values.ndim):
            codes = np.diff(codes, axis=0, prepend=0)

        start = len(self._bytes)
        self._bytes += _variable_length(codes.ravel())
        return {
            "start": start,
            "count": values.size,
            "stride": values.shape[1] if values.ndim == 2 else 1,
            "sums": values.ndim,
            "blank": blank,
            "decimals": decimals,
        }

    def packed(self, contents: Mapping[str, Any]) -> str:
        """In base 64, no text of a user's can end the page's script."""
        head = json.dumps(json_value(dict(contents)), separators=(",", ":"), allow_nan=False)
        whole = gzip.compress(head.encode() + b"\n" + self._bytes, compresslevel=4, mtime=0)
        return base64.b64encode(whole).decode()


def as_stored(values: np.ndarray, decimals: int) -> np.ndarray:
    return _rounded(values * 10.0**decimals, decimals) / 10.0**decimals


def _rounded(scaled: np.ndarray, decimals: int) -> np.ndarray:
    """The page shows a digit fewer, so 1.2346 must not become 1.235 and then 1.24."""
    steps = np.rint(scaled)
    false_half = (np.abs(steps) % 10 == 5) & (np.abs(scaled - steps) > 1e-6) & (decimals > 0)
    return (steps + false_half * np.sign(scaled - steps)).astype(np.int64)


def _variable_length(signed: np.ndarray) -> bytes:
    """Zigzag integers at seven bits a byte, lowest first; the eighth says that more follow."""
    rest = (signed << 1) ^ (signed >> 63)
    width = max(1, -(-int(rest.max(initial=0)).bit_length() // 7))
    digits, used = np.empty((len(rest), width), np.uint8), np.ones((len(rest), width), bool)
    for place in range(width):
        used[:, place] = (rest > 0) | (place == 0)
        digits[:, place] = (rest & 127) | (rest > 127) << 7
        rest = rest >> 7
    return digits[used].tobytes()
