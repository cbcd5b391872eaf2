"""However a file is damaged, and however far it would unpack, it gets a message."""

import io
import struct
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from scipy.io import savemat

from bellwether import InputError
from bellwether.engine.heavy_process import reading
from bellwether.errors import TooLargeError
from bellwether.readers.reading_options import Choices
from tests.support import fuzzing

SOUND = fuzzing.sound_files()


def outcomes(name, files):
    """Any other exception than an InputError fails the test."""
    found = []
    for data in files:
        with suppress(InputError):
            found.append(reading(data, name, Choices()))
    return len(found)


@pytest.mark.parametrize("name", SOUND)
def test_a_damaged_file_is_read_or_refused(name):
    rng = np.random.default_rng(0)
    assert outcomes(name, (fuzzing.damaged(SOUND[name], rng) for _ in range(200))) < 200


@pytest.mark.parametrize("make", [fuzzing.odd_mat, fuzzing.odd_workbook])
def test_so_is_a_sound_file_with_odd_contents(make):
    rng = np.random.default_rng(0)
    assert outcomes("odd", (make(rng) for _ in range(100))) < 100


def test_every_class_and_type_that_a_mat_file_can_declare():
    sound = SOUND["rho.mat"]
    files = [
        sound[:at] + struct.pack("B", code) + sound[at + 1 :]
        for at in (144, 152, 176)
        for code in range(20)
    ]
    assert 0 < outcomes("rho.mat", files) < len(files)


def test_a_text_that_many_cells_share_counts_for_each():
    with pytest.raises(TooLargeError, match="unpacks to more than"):
        reading(fuzzing.workbook([["x" * 32_000] * 30] * 20), "bomb.xlsx", Choices())


def test_the_members_of_an_archive_share_one_allowance():
    variables = {"rho": np.eye(4) / 4, "padding": np.zeros((1, 10**6))}
    savemat(mat := io.BytesIO(), variables, do_compression=True)
    assert reading(mat.getvalue(), "one.mat", Choices())
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for number in range(20):
            archive.writestr(f"{number}.mat", mat.getvalue())
    with pytest.raises(InputError, match="unpacks to more than"):
        reading(packed.getvalue(), "many.zip", Choices())
