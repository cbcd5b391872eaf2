"""Where a vendor's plug-in differs from what Qiskit's interface leads one to assume.

None of their packages is imported until one of their backends is given.
"""

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from types import MethodType
from typing import Any

from qiskit import QuantumCircuit

from bellwether.backends.plugins.provider import Provider
from bellwether.errors import InputError
from bellwether.reporting.severity import SIMULATED
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.states import StateSpec


def adapted(backend: Any, location: str | None = None) -> Provider:
    packages = [str(kind.__module__).partition(".")[0] for kind in type(backend).__mro__]
    kind = next((_BY_PACKAGE[name] for name in packages if name in _BY_PACKAGE), Provider)
    return kind(backend, location)


class QSharp(Provider):
    def _safe_defaults(self) -> dict[str, Any]:
        return super()._safe_defaults() | {"skip_transpilation": True}

    def caveats(self, options: Mapping[str, Any]) -> list[str]:
        recompiled = (
            "Q#'s own compiler is on. Now and then it changes what a circuit does, too seldom for "
            "the self-test to be sure to see it, and that can make a verdict wrong."
        )
        return super().caveats(options) + [recompiled] * (not options["skip_transpilation"])


class Braket(Provider):
    """Its limits are among its device's properties. Outside a program set, a circuit is a task."""

    @cached_property
    def _properties(self) -> Any:
        return self.backend._device.properties

    @cached_property
    def _program_set(self) -> Any:
        actions = self._properties.action.items()
        return next((action for kind, action in actions if "program_set" in kind.value), None)

    @property
    def most_circuits(self) -> int:
        if self.is_simulator:
            return super().most_circuits
        return int(self._program_set.maximumExecutables) if self._program_set else 1

    @cached_property
    def shot_range(self) -> tuple[int, int]:
        least, most = self._properties.service.shotsRange
        if self._program_set and not self.is_simulator:
            most = min(most, self._program_set.maximumTotalShots // self.most_circuits)
        return max(least, 1), max(min(most, 100_000), least, 1)


class IonQ(Provider):
    def __init__(self, backend: Any, location: str | None = None) -> None:
        super().__init__(backend, location)
        # Its client repeats a POST that may have gone through, and its polls never give up.
        self.backend, client = copy.copy(backend), copy.copy(backend.client)
        for name in ("submit_job", "retrieve_job", "get_results"):
            method = getattr(type(client), name)
            setattr(client, name, MethodType(getattr(method, "__wrapped__", method), client))
        self.backend._client = client

    def run_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        options = super().run_options(given)
        if "noise_model" in options or self.backend.options.sampler_seed is not None:
            raise InputError.at(
                "run_options",
                "IonQ's client goes by the backend's own options: set noise_model there, and no "
                "sampler_seed, which would repeat the samples",
            )
        return options

    def _safe_defaults(self) -> dict[str, Any]:
        settings = self.backend.options.job_settings or {}
        if self.backend.options.error_mitigation or "error_mitigation" in settings:
            return {}
        return {"error_mitigation": import_module("qiskit_ionq").ErrorMitigation.NO_DEBIASING}

    def check(self, state: StateSpec) -> None:
        is_ideal = self.backend._simulator and self.backend.options.noise_model == "ideal"
        if is_ideal and _measures_midway(state):
            raise InputError(
                "IonQ's ideal simulator cannot measure or reset on the way; set a noise_model"
            )

    def caveats(self, options: Mapping[str, Any]) -> list[str]:
        chosen = options.get("error_mitigation") or self.backend.options.error_mitigation
        debiasing = (
            "IonQ's debiasing may be on. It averages over variants of each circuit, so the claims "
            "are about that mixture, and assume that all settings get the same variants."
        )
        is_off = getattr(chosen, "value", None) == {"debiasing": False}
        return [SIMULATED] * self.backend._simulator + [debiasing] * (not is_off)

    def run(self, circuits: list[QuantumCircuit], options: dict[str, Any], token: str) -> Any:
        """A job is named for our token, so that it can be found after an unclear answer."""
        name = f"bellwether-{token}"
        try:
            # It takes a measurement on the way only in a circuit that comes by itself.
            work = circuits[0] if len(circuits) == 1 else circuits
            return self.backend.run(work, **options | {"name": name})
        except Exception:
            with suppress(Exception):
                return self.backend.retrieve_job(self._id_of(name))
            raise

    def _id_of(self, name: str) -> str:
        client = self.backend.client
        listed = client.get_with_retry(client.make_path("jobs"), headers=client.api_headers)
        [job_id] = (job["id"] for job in listed.json()["jobs"] if job.get("name") == name)
        return str(job_id)

    def means_failure(self, error: Exception) -> bool:
        return type(error).__name__ == "IonQJobFailureError"

    def circuits_a_job(self, states: Sequence[StateSpec]) -> int:
        return 1 if any(map(_measures_midway, states)) else self.most_circuits

    @property
    def circuit_cost(self) -> int:
        return 100  # each circuit of a job has a least price

    @cached_property
    def shot_range(self) -> tuple[int, int]:
        return 1, 10_000


def _measures_midway(state: StateSpec) -> bool:
    return isinstance(state, Circuit) and not state.program.is_unitary


_BY_PACKAGE: dict[str, type[Provider]] = {
    "qdk": QSharp,
    "qsharp": QSharp,
    "qiskit_braket_provider": Braket,
    "qiskit_ionq": IonQ,
}
