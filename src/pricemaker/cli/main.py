"""The entry point, and what becomes of failures."""

import os
import sys
import threading
from collections.abc import Sequence
from io import TextIOWrapper
from typing import NoReturn

from pricemaker import InputError, PricemakerError
from pricemaker.cli import startup
from pricemaker.cli.interrupts import termination_as_interrupt
from pricemaker.model.errors import InputErrors
from pricemaker.model.stopping import THREAD_NAME

_BAD_INPUT, _FAILURE = 2, 1
_TYPER_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 0, or 2 for bad input, or 1 for any other failure."""
    if arguments is not None:
        _run(arguments)
        return
    startup.begin()
    try:
        _run(None)
    except SystemExit as ending:
        if any(thread.name.startswith(THREAD_NAME) for thread in threading.enumerate()):
            sys.stdout.flush()
            os._exit(int(ending.code or 0))  # Python would wait for a solver that has not stopped
        raise


def _run(arguments: Sequence[str] | None) -> None:
    from pricemaker.cli.commands import app

    if isinstance(sys.stdout, TextIOWrapper):  # a name may lie outside the terminal's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with termination_as_interrupt():
            app(arguments, prog_name="pricemaker")
    except InputErrors as error:
        _fail("\n".join([error.heading, *error.problems]), _BAD_INPUT)
    except InputError as error:
        _fail(str(error), _BAD_INPUT)
    except (PricemakerError, OSError) as error:
        _fail(str(error), _FAILURE)
    except MemoryError:
        _fail("Out of memory. Use fewer hours or fewer --threads.", _FAILURE)
    except SystemExit as ending:
        if ending.code != _TYPER_INTERRUPTED:
            raise
        _fail("Interrupted.", _FAILURE)


def _fail(message: str, status: int) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    raise SystemExit(status)
