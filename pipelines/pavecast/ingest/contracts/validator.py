"""Great Expectations in a process of its own, which takes its seconds to import while ours reads.

Without that process, or if it fails, the same function runs here.
"""

from __future__ import annotations

import gc
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from pavecast.ingest.contracts.result import ContractResult
    from pavecast_contracts.tables import Table


@dataclass(eq=False)
class _Beside:
    process: subprocess.Popen[bytes]
    has_imported: Future[Any]
    networks_left: int | None

    def validate(self, table: Table, rows: pd.DataFrame) -> list[ContractResult]:
        assert self.process.stdin
        try:
            self.has_imported.result()
            pickle.dump((table, rows), self.process.stdin)
            self.process.stdin.flush()
            return list(_answer(self.process))
        except BaseException:
            # An answer left in the pipe would be taken for the next question's.
            self.process.kill()
            _running.remove(self)
            raise


_running: list[_Beside] = []


def _answer(process: subprocess.Popen[bytes]) -> Any:
    assert process.stdout
    return pickle.load(process.stdout)


@contextmanager
def validator_beside(networks: int | None = None) -> Iterator[None]:
    """Its process ends with the block, or gives its memory back once so many have been checked."""
    process = None
    if "great_expectations" not in sys.modules:
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        with suppress(OSError):
            process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    if process is None:
        yield
        return

    with ThreadPoolExecutor(1) as waiting:
        _running.append(_Beside(process, waiting.submit(_answer, process), networks))
        try:
            yield
        finally:
            _running.clear()
            process.kill()
            waiting.shutdown()
            process.communicate()


def network_checked() -> None:
    for each in _running:
        if each.networks_left:
            each.networks_left -= 1
            if not each.networks_left:
                each.process.kill()


def is_importing() -> bool:
    return any(not each.has_imported.done() for each in _running)


def validate(table: Table, rows: pd.DataFrame) -> list[ContractResult]:
    """The outcome of each rule of a table's suite on some of its rows."""
    for each in _running:
        with suppress(Exception):
            return each.validate(table, rows)

    from pavecast.ingest.contracts.suite import run_suite

    return run_suite(table, rows)


def main() -> None:
    """It ends when the pipe closes, however the other process ends."""
    questions, answers = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr

    # These spare it a quarter of its import. Our frames need none of its optional SQL support.
    gc.disable()
    sys.modules["sqlalchemy"] = None  # type: ignore[assignment]
    from pavecast.ingest.contracts.suite import frame_batches, run_suite

    frame_batches()
    gc.freeze()
    gc.enable()

    results: list[ContractResult] = []
    while True:
        pickle.dump(results, answers)
        answers.flush()
        results = run_suite(*pickle.load(questions))


if __name__ == "__main__":
    main()
