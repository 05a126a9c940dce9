"""The spps-sym command. Only `run` imports SymPy, so that --help answers at once."""

import os
import sys
from collections.abc import Sequence

from ..errors import InputError, SppsError
from .options import parsed


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        command, options = parsed(sys.argv[1:] if arguments is None else arguments)
        from .run import run

        return run(command, options)
    except SppsError as error:
        print(f"spps-sym: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("spps-sym: stopped", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # Python would fail again when it flushes the closed pipe at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
