"""Requests as people type them: any case, stray spaces, and numbers written as text."""

import re
from typing import Any

from bellwether.errors import InputError
from bellwether.readers.formats.documents import unique_keys
from bellwether.readers.formats.text import keyword, number, plain_signs

_WORDS = {"kind", "backend", "policy", "mitigation", "execution_mode", "witness_order", "counting"}
_WHOLE = {
    *("max_shots", "max_rounds", "calibration_shots", "warm_start", "stop_after", "seed"),
    *("round_cost", "setting_cost", "witnesses", "coupling_map", "cut", "herald"),
    *("qubits", "logical_qubits", "layout", "physical_qubits", "size", "edges"),
    *("counts", "count", "shots", "even", "odd", "zeros", "ones", "others"),
}
_FRACTIONS = {
    *("delta", "tolerance", "epsilon", "threshold", "sigma", "max_qpu_seconds"),
    *("min_fidelity", "min_negativity", "precision", "phase", "parameters", "sweep"),
    *("axis_error", "preparation_error", "readout_bias", "readout_errors", "terms", "limit"),
    *("w", "r", "probabilities", "real", "imag", "seconds", "efficiency", "value"),
}
_LISTS = {
    *("qubits", "logical_qubits", "layout", "physical_qubits", "witnesses", "probabilities", "cut")
}
_SWITCHES = {"symmetrize", "all_pairs", "any_phase", "search", "self_test"}
_KEYED_BY_DATA = {"counts", "zeros", "ones", "terms", "parameters", "sweep", "herald"}
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}


def bell_name(text: str) -> str:
    name = plain_signs(text).lower().replace(" ", "").lstrip("'")
    return name.replace("\N{GREEK SMALL LETTER PHI}", "phi").replace(
        "\N{GREEK SMALL LETTER PSI}", "psi"
    )


def tidy(node: Any, field: str = "", where: str = "") -> Any:
    """The same document as the API wants it. What is not understood is left for validation."""
    if isinstance(node, list):
        return [tidy(item, field, f"{where}[{index}]") for index, item in enumerate(node)]
    if isinstance(node, dict) and field in _KEYED_BY_DATA:
        return {key: tidy(value, field, f"{where}.{key!s:.20}") for key, value in node.items()}
    if isinstance(node, dict):
        fields = unique_keys([(keyword(key), value) for key, value in node.items()])
        return {key: tidy(value, key, f"{where}.{key[:40]}") for key, value in fields.items()}
    if not isinstance(node, str):
        return node
    try:
        return _scalar(node, field, in_list=where.endswith("]"))
    except InputError as error:
        raise InputError.at(where.removeprefix("."), str(error)) from None


def _scalar(text: str, field: str, *, in_list: bool) -> Any:
    if field in _LISTS and not in_list:
        # Only fractions have decimal commas, and then something else parts the numbers.
        parted_by_commas = field in _WHOLE or "." in text
        items = re.split(r"[\s;,]+" if parted_by_commas else r",?[\s;]+", text.strip(" []()"))
        return [number(item) for item in items]
    if field in _WHOLE or field in _FRACTIONS:
        return number(text, whole=field in _WHOLE)
    if field in ("first", "second", "axes") and in_list:
        return number(text)
    if field in _WORDS:
        return keyword(text)
    if field == "bell":
        return bell_name(text)
    if field in _SWITCHES:
        return _BOOLEANS.get(keyword(text), text)
    return text.strip() if field in ("label", "name") else text
