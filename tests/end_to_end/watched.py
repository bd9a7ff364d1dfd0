"""Run a command, and print each look-up and connection that it or a process of its own tried.

A run fits models in workers, and Great Expectations has a process to itself, so one audit hook
would not do. `watcher/sitecustomize.py` sets one in each process as it starts.
"""

import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

WATCHER = Path(__file__).with_name("watcher")

# Its child connects to the port that it is given.
PROBE = """
import subprocess, sys
connect = f"import socket; socket.socket().connect(('127.0.0.1', {sys.argv[1]}))"
subprocess.run([sys.executable, "-P", "-c", connect], stderr=subprocess.DEVNULL)
"""


def watched_python(*arguments):
    """Returns the exit code."""
    path = os.pathsep.join(filter(None, [str(WATCHER), os.environ.get("PYTHONPATH")]))
    with tempfile.TemporaryDirectory() as folder:
        notes = Path(folder, "notes")
        notes.touch()
        environment = os.environ | {"PYTHONPATH": path, "WATCHER_NOTES": str(notes)}
        code = subprocess.call([sys.executable, *arguments], env=environment)
        print(notes.read_text(), end="", flush=True)
    return code


if __name__ == "__main__":
    print("EXIT", watched_python("-m", "pavecast", *sys.argv[1:]), flush=True)

    # A connection to a server of its own shows that the hook works, in a child as well.
    with socket.create_server(("127.0.0.1", 0)) as own:
        watched_python("-c", PROBE, str(own.getsockname()[1]))
