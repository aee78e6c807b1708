"""Turns the outcome of a program into its exit status, with a message in place of a traceback."""

import io
import os
import sys
from collections.abc import Callable

from wsn_admm.base.errors import InputError, RunError


def exit_status(job: Callable[[], int]) -> int:
    """Run `job`, and return 0 (success), 1 (the run fell short), 2 (bad input) or 130 (Ctrl-C)."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A node's id may hold characters that the terminal's encoding lacks.
            stream.reconfigure(errors="backslashreplace")
    try:
        status = job()
        sys.stdout.flush()
    except (InputError, RunError) as error:
        print(f"wsn-admm: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python flushes stdout again at exit, which would fail on the same closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status
