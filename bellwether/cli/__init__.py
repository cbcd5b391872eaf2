"""The command line. Only the parser is loaded before a command is known, so --help is instant."""

import errno
import logging
import os
import sys
from collections.abc import Sequence

from bellwether.cli.parser import build_parser
from bellwether.errors import (
    BellwetherError,
    ConflictError,
    InputError,
    NotFoundError,
    UnreadCountsError,
)

MISTAKE, UNAVAILABLE, INTERRUPTED = 2, 3, 130
_SILENCE = logging.NullHandler()


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.getLogger("bellwether").addHandler(_SILENCE)  # results and errors tell of failures
    try:
        from bellwether.cli.commands import COMMANDS

        code = COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as head, has seen enough
        _discard_output()
        return 0
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        _discard_output()
        print(f"bellwether: the output cannot be written: {error.strerror}", file=sys.stderr)
        return UNAVAILABLE
    except BellwetherError as error:
        from bellwether.cli.console import tell

        detail = f" ({detail})" if (detail := getattr(error, "detail", "")) else ""
        reason = error.reason if isinstance(error, UnreadCountsError) else error
        tell(f"bellwether: {reason}{detail}")
        for line in str(error).removeprefix(str(reason)).splitlines()[1:]:
            tell(line)
        return (
            MISTAKE
            if isinstance(error, InputError | NotFoundError | ConflictError)
            else UNAVAILABLE
        )
    return code


def _discard_output() -> None:
    """Or Python would try to flush it again on its way out."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
