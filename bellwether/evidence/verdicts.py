"""The four verdicts, by name and by the code that arrays hold."""

from typing import Literal, get_args

Verdict = Literal["undecided", "entangled", "separable", "undetected"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
UNDECIDED, ENTANGLED, SEPARABLE, UNDETECTED = range(4)
