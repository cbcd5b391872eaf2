"""The answer on whether an export's claims follow from its counts."""

from bellwether.schemas.printing import Sectioned, reporting
from bellwether.schemas.results import Response


class Discrepancy(Response):
    field: str
    message: str


class Verification(Sectioned):
    verified: bool
    detection: str
    verdicts: dict[str, str]
    """By label, as derived from the counts. Empty if the rounds cannot be followed."""
    shots: int
    rounds: int
    discrepancies: list[Discrepancy]

    def __bool__(self) -> bool:
        return self.verified

    def sections(self) -> list[str]:
        return list(reporting("comparisons").verification_sections(self))
