"""What a client must carry to the engine and back, over HTTP or within this process."""

from abc import ABC, abstractmethod
from typing import Any

from pydantic import ValidationError

from bellwether.errors import NotFoundError, UnavailableError
from bellwether.schemas.fields import Model


def parsed(model: type[Model], answer: bytes) -> Model:
    try:
        return model.model_validate_json(answer)
    except ValidationError as error:
        raise UnavailableError(
            f"the answer cannot be read ({error.errors()[0]['msg']}); the database may be damaged, "
            "or the server may not be this release of Bellwether"
        ) from None


class Transport(ABC):
    """Each answer is the API's JSON."""

    @abstractmethod
    def _submit(self, request: dict[str, Any], idempotency_key: str) -> bytes: ...

    @abstractmethod
    def _current_round(self, detection_id: str, format: str) -> bytes:
        """Empty while no round is open."""

    @abstractmethod
    def _add_counts(
        self, detection_id: str, number: int, document: Any, confirm: bool
    ) -> bytes: ...

    @abstractmethod
    def _estimate(self, request: dict[str, Any]) -> bytes: ...

    @abstractmethod
    def _get(self, detection_id: str) -> bytes: ...

    @abstractmethod
    def _poll(self, detection_id: str, seconds: float) -> bytes:
        """The summary, once the detection has ended or `seconds` have passed."""

    @abstractmethod
    def _cancel(self, detection_id: str) -> bytes: ...

    @abstractmethod
    def _resume(self, detection_id: str, budgets: dict[str, Any]) -> bytes: ...

    @abstractmethod
    def _page(self, status: str | None, cursor: str | None, search: str = "") -> bytes: ...

    @abstractmethod
    def _backend(self, name: str, couplers: Any = None) -> bytes: ...

    @abstractmethod
    def _circuits(self, detection_id: str) -> bytes: ...

    @abstractmethod
    def _add_circuit_counts(self, detection_id: str, document: Any) -> bytes: ...

    @abstractmethod
    def _backends(self) -> bytes: ...

    @abstractmethod
    def _compare(self, first: str, second: str | None, delta: float) -> bytes: ...

    @abstractmethod
    def _health(self, backend: str) -> bytes: ...

    @abstractmethod
    def _history(self, backend: str, first: int, second: int) -> bytes: ...

    @staticmethod
    def _checked(detection_id: str) -> str:
        if not detection_id.isalnum():
            raise NotFoundError(f"{detection_id[:40]!r} is not a detection's id")
        return detection_id
