"""Small files of every format that we read, and ways to damage them."""

import gzip
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
from scipy.io import savemat

from tests.support.requests import BELL_QASM

EXAMPLES = Path(__file__).parents[2] / "examples"
_NAMES = [a + b for a in "HVDARL" for b in "HVDARL"]
_VARIABLES = ["rho", "counts", "labels", "tomo_input", "intensity", "time", "XX", "HH", "basis"]
_VALUE_CHANCES = [0.4, 0.4, 0.1, 0.08, 0.005, 0.005, 0.005, 0.005]
_ODD = [b"nan", b"-1", b"1e999", b"[]", b"{}", b"null", b'""', b"true", b"9" * 30, b"\\ud800", b"0"]


def _mat(**variables):
    savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


def _zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return stream.getvalue()


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def sound_files():
    rho = np.outer([1, 0, 0, 1j], [1, 0, 0, -1j]) / 2
    kets = [[1, 0], [0, 1], [0.7071, 0.7071], [0.7071, 0.7071j]]
    kwiat = [[1, 0, 0, 40, *a, *b] for a in kets for b in kets]
    table = {basis: {"00": 40, "01": 3, "10": 2, "11": 45} for basis in ("XX", "YY", "ZZ")}
    np.save(npy := io.BytesIO(), rho)
    return {
        "rho.mat": _mat(rho=rho),
        "kwiat.mat": _mat(tomo_input=np.array(kwiat), intensity=np.ones(16)),
        "named.mat": _mat(data={"labels": np.array(_NAMES, object), "counts": np.arange(36.0)}),
        "rho.npy": npy.getvalue(),
        "rho.txt": str(rho).encode(),
        "counts.csv": (EXAMPLES / "counts.csv").read_bytes(),
        "table.json": json.dumps(table).encode(),
        "table.json.gz": gzip.compress(json.dumps(table).encode(), mtime=0),
        "results.json": json.dumps(
            [{"metadata": {"basis": basis}, "counts": row} for basis, row in table.items()]
        ).encode(),
        "circuits.json": json.dumps(
            {"programs": [f"{BELL_QASM} bit[2] m; {turn} m = measure q;" for turn in ("", "h q;")]}
            | {"shots": [table["ZZ"], table["XX"]]}
        ).encode(),
        "batch.json": (EXAMPLES / "paper-batch.json").read_bytes(),
        "batch.yaml": b"states:\n- &a {kind: depolarized_bell, bell: psi-, w: 0.5}\n- *a\n",
        "bell.qasm": BELL_QASM.encode(),
        "both.zip": _zipped({"a.json": json.dumps(table), "b.mat": _mat(x=np.eye(2))}),
    }


def damaged(data, rng):
    """With a few bytes changed, cut out, repeated, or replaced by an odd value."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at, length = rng.integers(len(data) + 1), rng.integers(1, 12)
        data[at : at + length] = [
            bytes([rng.integers(256)]) + data[at + 1 : at + length],
            bytes([rng.choice([0, 1, 2, 4, 127, 255])]) + data[at + 1 : at + length],
            b"",
            data[at : at + length] * 2,
            _ODD[rng.integers(len(_ODD))],
        ][rng.choice(5, p=[0.3, 0.3, 0.1, 0.1, 0.2])]
    return bytes(data)


def odd_mat(rng):
    """A sound .mat file, of variables that have the right names and any shapes and values."""

    def variable(depth):
        shape = [(4, 4), (1, 4), (16, 8), (36, 1), (36, 13), (1, 36), (6, 6), (2, 2, 2), (1, 1)]
        shape, kind = shape[rng.integers(len(shape))], rng.integers(7 if depth < 2 else 5)
        if kind == 5:
            cells = np.empty(3, object)
            for place in range(3):
                cells[place] = variable(depth + 1)
            return cells
        if kind == 6:
            return {name: variable(depth + 1) for name in rng.choice(_VARIABLES, 2).tolist()}
        if kind == 4:
            return np.resize(np.array(_NAMES, rng.choice([object, str])), shape[:2])
        values = rng.choice([0, 1, 0.5, 40, -1, np.nan, np.inf, 1e308], shape, p=_VALUE_CHANCES)
        return [
            values,
            values.astype(complex),
            np.abs(values) > 0,
            rng.integers(0, 99, shape, "u1"),
        ][kind]

    return _mat(**{name: variable(0) for name in rng.choice(_VARIABLES, 3).tolist()})


def odd_workbook(rng):
    """With its sheet's XML damaged, inside a sound archive."""
    with zipfile.ZipFile(io.BytesIO(workbook([[name, 40] for name in _NAMES]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice([name for name in members if name.startswith("xl/")])
    return _zipped(members | {name: damaged(members[name], rng)})
