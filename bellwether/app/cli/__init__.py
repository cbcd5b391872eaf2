"""The command line. Only the parser is loaded before a command is known, so --help is instant."""

import os
import sys
from collections.abc import Sequence

from bellwether.app.cli.parser import build_parser
from bellwether.errors import BellwetherError, ConflictError, InputError, NotFoundError

MISTAKE, UNAVAILABLE, INTERRUPTED = 2, 3, 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from bellwether.app.cli.commands import COMMANDS

        code = COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except BellwetherError as error:
        from bellwether.schemas.presentation import printable

        print(f"bellwether: {printable(str(error))}", file=sys.stderr)
        return (
            MISTAKE
            if isinstance(error, InputError | NotFoundError | ConflictError)
            else UNAVAILABLE
        )
    return code
