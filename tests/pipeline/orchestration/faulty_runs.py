"""Runs in child processes that die, or run out of disk, at a chosen point."""

import errno
import logging
import multiprocessing
import os
import resource
import shutil
import signal
import sys
from pathlib import Path

from pavecast.base.warehouse import Warehouse
from pavecast.orchestration import lock
from pavecast.release import database
from tests.projects import pavecast

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(["tests.pipeline.orchestration.warm_start"])

WRITES = [
    (Path, "rename"),
    (Path, "replace"),
    (Path, "write_text"),
    (shutil, "copyfile"),
    (Warehouse, "save"),
    (database, "write_database"),
]


def _intercept_writes(before, after):
    def wrap(write):
        def intercepted(*arguments, **options):
            before(write.__name__)
            result = write(*arguments, **options)
            after()
            return result

        return intercepted

    for owner, name in WRITES:
        setattr(owner, name, wrap(getattr(owner, name)))


def _finish(folder, log, command="run"):
    result = pavecast(command, folder)
    with open(log, "w") as file:  # noqa: PTH123 (Path's own writes are intercepted)
        file.write(result.err)
    sys.exit(result.code)


def telling_of_waits(folder, log):
    """A wait for the lock is in the log at once, and not only when the run ends."""
    lock.logger.addHandler(logging.FileHandler(log))
    _finish(folder, log)


def listing_writes(folder, log):
    names = []
    _intercept_writes(names.append, lambda: None)
    assert pavecast("run", folder).code == 0
    log.write_bytes(" ".join(names).encode())


def killed_after(folder, log, point, command="run"):
    names = []

    def after():
        if len(names) > point:
            os.kill(os.getpid(), signal.SIGKILL)

    _intercept_writes(names.append, after)
    _finish(folder, log, command)


def disk_full_from(folder, log, point, command="run"):
    names = []

    def before(name):
        names.append(name)
        if len(names) > point:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    _intercept_writes(before, lambda: None)
    _finish(folder, log, command)


def files_limited_to(folder, log, size, command="run"):
    """The system itself refuses the write, part-way through a file, in DuckDB as in Python."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    _finish(folder, log, command)


def start(run, *arguments):
    process = CONTEXT.Process(target=run, args=arguments)
    process.start()
    return process


def exit_code(run, *arguments):
    process = start(run, *arguments)
    process.join()
    return process.exitcode
