"""The ``specam`` command: a thin front end over the public functions."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from specam._runtime.compiling import on_first_compile
from specam._runtime.errors import SpecamError
from specam._runtime.messages import listening
from specam.acquisition.termination import exit_on_termination
from specam.cli.app import build_app
from specam.cli.terminal import Terminal, prepare_streams

USER_MISTAKE = 2


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit. A user's mistake gives one message and status 2."""
    if arguments is None:
        # The process is ours. Collecting among Numba's many objects, on import and again at exit,
        # would cost a short command a quarter of a second.
        gc.set_threshold(400_000, 20, 100)
        gc.callbacks.append(lambda *_: gc.set_threshold(50_000))
        atexit.register(gc.freeze)
        on_first_compile(lambda text: print(text, file=sys.stderr, flush=True))
    prepare_streams()
    words = list(sys.argv[1:] if arguments is None else arguments)
    # Like --help, it belongs to every command and to no function.
    verbose = "--verbose" in words
    if verbose:
        arguments = words = [word for word in words if word != "--verbose"]
    verbose |= words[:1] == ["spectra"]  # how the table was read is half of its result
    try:
        with exit_on_termination(), listening(Terminal(verbose=verbose)):
            build_app(words)(args=arguments, prog_name="specam")
    except SpecamError as error:
        _fail(str(error))
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}")


def _fail(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(USER_MISTAKE)
