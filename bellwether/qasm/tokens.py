"""Splitting OpenQASM into tokens that know their line."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from bellwether import limits
from bellwether.errors import InputError

T = TypeVar("T")

_TOKEN = re.compile(
    r"""[^\S\n]*(?:
        (?P<newline>\n)
      | (?P<comment>//[^\n]*|/\*.*?(?:\*/|\Z))
      | (?P<token>
            \#?pragma\b[^\n]*
          | [^\W\d]\w* | \$\d+
          | 0b[01]+ | 0x[0-9a-f]+ | (?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?
          | "[^"\n]*" | '[^'\n]*'
          | -> | [=!<>]= | \*\* | && | \|\| | \S
        )
      | \Z
    )""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_VERSION = re.compile(r"\bopenqasm\s+(\d)", re.IGNORECASE)
_VERSION_2 = re.compile(r"qelib1|hqslib1", re.IGNORECASE)
END = ""


class QasmError(InputError):
    def __init__(self, line: int, reason: str) -> None:
        super().__init__(f"line {line}: {reason}")


def quoted(token: str) -> str:
    return repr(token[:40]) if token else "the end of the program"


def _version(code: str) -> int:
    """Only version 3 may leave its version line out, but the header of 2 is as good as one."""
    stated = _VERSION.search(code)
    return 2 if (stated[1] == "2" if stated else _VERSION_2.search(code)) else 3


class Tokens:
    """A cursor with one token of look-ahead. It reads lazily, so that refusals come early."""

    def __init__(self, text: str) -> None:
        text = re.sub(r"\r\n?", "\n", text.lstrip("\ufeff"))
        self.version = _version(_COMMENT.sub(" ", text))
        self._matches = _TOKEN.finditer(text)
        self._depth = 0
        self.line = self._previous_line = 1
        self.current = END
        self.take()

    def take(self) -> str:
        taken, self.current, self._previous_line = self.current, END, self.line
        for match in self._matches:
            if match.lastgroup == "token":
                self.current = match["token"]
                break
            self.line += match[0].count("\n")
        return taken

    def accept(self, word: str) -> bool:
        if found := self.current.lower() == word:
            self.take()
        return found

    def expect(self, word: str) -> None:
        if not self.accept(word):
            reason = f"expected {word!r} but found {quoted(self.current)}"
            raise QasmError(self._previous_line if word == ";" else self.line, reason)

    def name(self) -> str:
        if not self.current.isidentifier():
            raise self.error(f"expected a name but found {quoted(self.current)}")
        return self.take()

    def separated(self, item: Callable[[], T], closing: str) -> list[T]:
        """Items between commas, up to and including `closing`."""
        items = []
        while self.current != closing:
            items.append(item())
            if not self.accept(","):
                break
        self.expect(closing)
        return items

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > limits.NESTING_DEPTH:
            raise self.error(f"nesting is deeper than {limits.NESTING_DEPTH} levels")
        yield
        self._depth -= 1

    def error(self, reason: str) -> QasmError:
        return QasmError(self.line, reason)
