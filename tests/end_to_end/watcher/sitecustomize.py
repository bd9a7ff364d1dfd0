"""Note and refuse each look-up and connection, in every Python that has this folder on its path."""

import os
import sys
from pathlib import Path

EVENTS = {"socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"}
NOTES = Path(os.environ["WATCHER_NOTES"])  # a file, since a worker's output is thrown away


def refuse(event, arguments):
    if event in EVENTS:
        with NOTES.open("a") as notes:
            print("NETWORK", event, file=notes)
        raise PermissionError(event)


sys.addaudithook(refuse)
