"""Opening files: whatever their format, each gives text or a tree of objects and lists."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, Literal, NamedTuple

import numpy as np

from bellwether import limits
from bellwether.errors import InputError, TooLargeError, about_file
from bellwether.readers.formats import archives, expansion, matlab
from bellwether.readers.formats.assignments import read_assignments
from bellwether.readers.formats.documents import parse_json, parse_yaml, without_title
from bellwether.readers.formats.hdf5 import HDF5_MAGIC, MATLAB_7_3, read_hdf5
from bellwether.readers.formats.job_json import with_plain_results
from bellwether.readers.formats.npy import NPY_MAGIC, bounded_npy
from bellwether.readers.formats.text import decode

QPY_MAGIC = b"QISKIT"
SNIFFED = 20_000
_FLAGS = re.MULTILINE | re.IGNORECASE
_QASM_START = re.compile(
    r"^[^\S\n]*(openqasm\s+\d|include\s+[\"']|qreg\s|qubit(\s*\[|\s+\w+\s*;))", _FLAGS
)
_JSON_START = re.compile(r"^[^\S\n]*(\{|\[\s*\{)", re.MULTILINE)
_YAML_START = re.compile(r"^(---|-\s+[\"'\w{]|[^\S\n]{0,8}[\"']?\w+[\"']? *:(\s|$))", re.MULTILINE)
_YAML_CONTENT = re.compile(
    r"^[ -]{0,40}(states|kind|counts|projections|expectations|populations|parities|real|XX|HH) *:",
    _FLAGS,
)

Format = Literal["text", "json", "yaml", "qasm", "qpy", "npy", "npz", "mat", "hdf5", "archive"]


class File(NamedTuple):
    name: str
    data: bytes
    label: str | None = None
    """For a lone state in it. By default the name's stem."""
    title: str = ""
    """What messages call it, if anything."""

    @property
    def stem(self) -> str:
        return (self.label or PurePath(self.name).stem)[-limits.LABEL_LENGTH + 12 :] or "state"


@dataclass(eq=False)
class Source:
    """A file, an archive's member, or a workbook's sheet. It is parsed when first asked."""

    file: File
    data: bytes
    member: str = ""
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    is_at_fault: bool = False

    @classmethod
    def of_text(cls, text: str) -> "Source":
        source = cls(File("", b""), b"")
        vars(source).update(format="text", text=text)
        return source

    @classmethod
    def of_document(cls, document: Any) -> "Source":
        source = cls(File("", b""), b"")
        vars(source).update(format="json", document=document)
        return source

    @property
    def name(self) -> str:
        return self.member or self.file.name.removesuffix(".gz")

    @property
    def prefix(self) -> str:
        return "".join(f"{part}: " for part in (self.file.title, self.member[:100]) if part)

    @contextmanager
    def named(self) -> Iterator[None]:
        """So that a refusal says which file it is about."""
        try:
            yield
        except InputError as error:
            self.is_at_fault = True
            error.args = (self.prefix + str(error),)
            raise

    @cached_property
    def format(self) -> Format:
        data = self.data
        if data.startswith((archives.ZIP_MAGIC, archives.GZIP_MAGIC)):
            return "archive" if self.member else "npz"  # any other was opened, never two deep
        if data.startswith((HDF5_MAGIC, MATLAB_7_3)):
            return "hdf5"
        if data.startswith(NPY_MAGIC):
            return "npy"
        if data.startswith(matlab.MAT_MAGIC) and b"\0" in data[:200]:
            return "mat"
        if data.startswith(QPY_MAGIC) and b"\0" in data[:20]:
            return "qpy"
        return _text_format(self.text[:SNIFFED], PurePath(self.name).suffix.lower())

    @cached_property
    def text(self) -> str:
        return decode(self.data, self.notes, self.encoding)

    @cached_property
    def variables(self) -> dict[str, Any]:
        """A .mat file's arrays."""
        return matlab.read_mat(self.data)

    @cached_property
    def document(self) -> Any:
        """Of JSON or YAML, as it was written."""
        is_bare = self.text.lstrip().startswith(("{", "["))
        if self.format == "yaml":
            return parse_yaml(self.text if is_bare else without_title(self.text, _YAML_START))
        if is_bare and not _is_below_title(self.text[:SNIFFED]):
            return parse_json(self.text)
        return parse_json(without_title(self.text, _JSON_START).rstrip().removesuffix("```"))

    @cached_property
    def tree(self) -> Any:
        """What a layout's paths lead into."""
        match self.format:
            case "json" | "yaml":
                is_plain = (
                    self.data and "num_bits" not in self.text and "__value__" not in self.text
                )
                return self.document if is_plain else with_plain_results(self.document)
            case "text":
                return read_assignments(self.text)
            case "hdf5":
                return read_hdf5(self.data)
            case "mat":
                return matlab_tree(self.variables)
            case "npy":
                return _listed(self.data)
            case "npz":
                members = archives.members(self.data).items()
                return {name.removesuffix(".npy"): _listed(data) for name, data in members}
        return None


def is_qasm(text: str) -> bool:
    is_cqasm = text[:100].lstrip().startswith("version ")
    return bool(_QASM_START.search(text[:SNIFFED])) and not is_cqasm


def _opens_at_once(start: str) -> bool:
    return bool(re.match(r'\s*(\{(?!\s*[-{\d])|\[\s*[{"]|\[\s*\[\s*"[A-Za-z])', start))


def _has_object(start: str) -> bool:
    return bool(re.search(r'(?m)^(\[\s*)?\{\s*"', start))


def _is_below_title(start: str) -> bool:
    """The title may itself start with a bracket."""
    return _has_object(start) and bool(re.match(r"\s*\[\w[^\n,]*\][^\n,]*\n", start))


def _text_format(start: str, suffix: str) -> Format:
    if not start.strip():
        return "text"
    if suffix in (".qasm", ".qasm2", ".qasm3"):
        return "qasm"
    is_printed_dict = start.lstrip().startswith(("{'", "[{'"))  # Python's print is valid YAML
    if suffix in (".yaml", ".yml") or is_printed_dict:
        return "yaml"
    if suffix != ".json" and _YAML_CONTENT.search(start):
        return "yaml"
    if suffix == ".json" or _opens_at_once(start):
        return "json"
    return "qasm" if is_qasm(start) else "json" if _has_object(start) else "text"


def _listed(data: bytes) -> Any:
    array = bounded_npy(data, limits.ARRAY_VALUES, kinds="biufcU")
    expansion.spend(expansion.VALUE_BYTES * array.size)
    return array.tolist()


def matlab_tree(variables: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for name, value in variables.items():
        *structures, last = name.split(".")
        node = tree
        for structure in structures:
            if not isinstance(node.get(structure), dict):
                node[structure] = {}
            node = node[structure]
        node[last] = _matlab_value(value)
    return tree


def _matlab_value(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _matlab_value(inner) for key, inner in value.items()}
    if not isinstance(value, np.ndarray):
        return value if isinstance(value, str) else None
    array = value.squeeze()
    if array.dtype != object:
        return (array if array.dtype.kind == "c" and array.imag.any() else array.real).tolist()
    return np.frompyfunc(_matlab_value, 1, 1)(np.atleast_1d(array)).tolist()


def opened(file: File, encoding: str | None = None) -> list[Source]:
    whole = Source(file, file.data, encoding=encoding)
    with whole.named():
        if len(file.data) > limits.BODY_BYTES:
            raise TooLargeError(f"the file is larger than {limits.BODY_BYTES // 2**20} MiB")
        if whole.data.startswith(archives.GZIP_MAGIC):
            whole.data = archives.inflated(whole.data)
        if whole.data.startswith(archives.GZIP_MAGIC):
            raise InputError("it is compressed twice; unpack it first")
        if not whole.data.startswith(archives.ZIP_MAGIC):
            return [whole]
        members = archives.members(whole.data)
    if members and all(data.startswith(NPY_MAGIC) for data in members.values()):
        return [whole]
    return [Source(file, data, name, encoding) for name, data in members.items()]


def natural_order(name: str) -> list[tuple[int, str]]:
    """So that run2 comes before run10."""
    parts = re.findall(r"(\d{1,18})|(\D+)", name)
    return [(int(digits) if digits else -1, letters) for digits, letters in parts]


def load_files(paths: Sequence[Path]) -> list[File]:
    """A folder stands for the files in it."""
    paths = [found for path in paths for found in _inside(path)]
    if len(paths) > limits.FILES:
        raise TooLargeError(f"more than {limits.FILES:,} files cannot be read in one call")
    stems, files = [path.stem for path in paths], []
    for path, name in zip(paths, _short_names(paths), strict=True):
        with about_file(path), path.open("rb") as stream:
            data = stream.read(limits.BODY_BYTES + 1)
        label = path.stem if stems.count(path.stem) == 1 else str(name)
        files.append(File(path.name, data, label, str(name)))
    return files


def _inside(path: Path) -> list[Path]:
    with about_file(path):
        if not path.is_dir():
            return [path]
        found = [one for one in path.iterdir() if one.is_file() and not one.name.startswith(".")]
    if not found:
        raise InputError(f"{path}: the folder holds no files")
    return sorted(found, key=lambda one: natural_order(one.name))


def _short_names(paths: Sequence[Path]) -> list[Path]:
    """With no more of their folders than tells them apart, since results get passed on."""
    for depth in range(1, max(len(path.parts) for path in paths)):
        if len({*(names := [Path(*path.parts[-depth:]) for path in paths])}) == len({*paths}):
            return names
    return list(paths)
