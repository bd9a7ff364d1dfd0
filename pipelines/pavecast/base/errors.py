"""Mistakes that a user can mend. Each becomes one message and an exit code, with no traceback."""


class PavecastError(Exception):
    """The message names the cause and the remedy."""

    exit_code = 1


class UsageError(PavecastError):
    """A bad argument or setting."""

    exit_code = 2


class ExtractError(PavecastError):
    """An extract cannot be read, or breaks its contract. This stops its network only."""


class ReleaseError(PavecastError):
    """A release or model file is missing, damaged or of a newer format."""


def pass_on_interrupt(error: Exception) -> None:
    """DuckDB turns Ctrl-C during a query into an ordinary error, which nothing may handle."""
    if isinstance(error, RuntimeError) and str(error) == "Query interrupted":
        raise KeyboardInterrupt from error
