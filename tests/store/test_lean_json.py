"""Reading JSON in pieces, against reading it whole."""

import numpy as np
import pytest

from bellwether.store import lean_json
from bellwether.store.database import to_json

COLUMNS = {
    "state": list(range(40)),
    "setting": ["W1", "a, b", "XX"] * 9,
    "counts": np.arange(80).reshape(-1, 4).tolist(),
    "none": [],
    "axes": np.random.default_rng(0).normal(size=(15, 2, 3)).tolist(),
    "outcomes": [{"01": 3, "10": n} for n in range(12)],
}


@pytest.mark.parametrize("piece", [1, 7, 50, 300])
def test_pieces_of_any_size_give_the_same_columns(monkeypatch, piece):
    monkeypatch.setattr(lean_json, "_PIECE", piece)
    read = lean_json.read_columns(to_json(COLUMNS))
    assert {name: column.tolist() for name, column in read.items()} == COLUMNS
    for column in COLUMNS.values():
        assert lean_json.read_list(to_json(column)).tolist() == column
