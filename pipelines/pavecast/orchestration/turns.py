"""Which process is at work on which step. A dead process holds no turn."""

from pathlib import Path

from filelock import FileLock, Timeout


class Turns:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._held: dict[str, FileLock] = {}

    def take(self, name: str) -> bool:
        """False if another process has it."""
        if name not in self._held:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.folder / f"{name}.lock")
            try:
                lock.acquire(timeout=0)
            except Timeout:
                return False
            self._held[name] = lock
        return True

    def give_up(self, name: str) -> None:
        if lock := self._held.pop(name, None):
            lock.release()

    def mark(self, name: str) -> None:
        """Note that a step was computed for this run, and not by an earlier one."""
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / f"{name}.new").touch()

    def is_marked(self, name: str) -> bool:
        return (self.folder / f"{name}.new").exists()
