"""The `pavecast` command: its list of commands, and how errors become exit codes."""

import logging
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from pavecast.base.errors import PavecastError
from pavecast.base.process import tune_process
from pavecast.cli.output import note

# Each is a function of the same name in the named module.
COMMANDS = {
    "demo": "demo",
    "init": "init",
    "check": "check",
    "run": "run",
    "query": "query",
    "explore": "explore",
    "export": "export",
    "predict": "predict",
    "section": "section",
    "plan": "plan",
    "design": "design",
    "simulate": "simulate",
    "ui": "ui",
    "releases": "releases",
    "diff": "releases",
    "accept": "releases",
    "rollback": "releases",
}

logger = logging.getLogger("pavecast")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(self.format(record))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"pavecast {version('pavecast')}")
        raise typer.Exit


def _options(
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks.")] = False,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Turn pavement management extracts into validated, versioned deterioration models."""
    logger.handlers = [_Notes()]
    logger.propagate = False
    logger.setLevel(logging.DEBUG if debug else logging.INFO)


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_options)
    for command, module in COMMANDS.items():
        app.command(command)(getattr(import_module(f"pavecast.cli.{module}"), command))
    return app


def main(arguments: list[str] | None = None) -> None:
    # A file or pipe gets UTF-8, where Windows would give it a code page that lacks most letters.
    # On a screen, text that cannot be shown must not end a run.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    tune_process()

    try:
        build_app()(arguments, prog_name="pavecast")
    except (PavecastError, OSError) as error:
        logger.debug("The error arose here:", exc_info=True)
        note(f"Error: {error}")
        sys.exit(error.exit_code if isinstance(error, PavecastError) else 1)
