"""Every kind of matrix that the package takes, and what it refuses."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import poolsift

DTYPES = ["?", "i1", "u1", "i2", ">u2", "i4", "i8", ">i8", "u8", "f2", "f4", "f8", ">f8", "g", "D"]
ARRANGEMENTS = {
    "c": lambda array: array,
    "fortran": np.asfortranarray,
    "rows apart": lambda array: np.pad(array, 3)[3:-3, 3:-3],
    "columns apart": lambda array: np.asfortranarray(np.pad(array, 3))[3:-3, 3:-3],
    "cells apart": lambda array: np.repeat(array, 2, axis=1)[:, ::2],
    "backwards": lambda array: array[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": lambda array: np.frombuffer(b"." + array.tobytes(), array.dtype, offset=1).reshape(
        array.shape
    ),
}


def random_cells(tests, items):
    return np.random.default_rng([tests, items]).random((tests, items)) < 0.3


@pytest.mark.parametrize("arrange", ARRANGEMENTS.values(), ids=ARRANGEMENTS)
def test_any_dtype_in_any_arrangement(arrange):
    for shape in [(1, 1), (1, 70), (70, 1), (9, 65), (17, 32_769)]:
        cells = random_cells(*shape)
        for dtype in DTYPES:
            packed = poolsift.open(arrange(cells.astype(dtype)))
            assert np.array_equal(packed, cells), (shape, dtype)


@pytest.mark.parametrize("arrange", ARRANGEMENTS.values(), ids=ARRANGEMENTS)
def test_a_bool_array_decodes_like_the_packed_matrix(arrange):
    cells = random_cells(70, 40_000)
    array, packed = arrange(cells), poolsift.open(cells)
    for items in [[], [0], [16_383, 16_384, 39_999]]:
        outcomes = cells[:, items].any(axis=1)
        verdict = poolsift.decode(array, outcomes, 3)
        assert verdict.defectives == items
        assert verdict.survivors == (~cells[~outcomes].any(axis=0)).sum()
        outcomes[5] ^= True
        options = {"d": 3, "errors": 1}
        assert poolsift.decode(array, outcomes, **options) == poolsift.decode(
            packed, outcomes, **options
        )
    assert poolsift.decode(array, "1" * 70, algorithm="dd").survivors == 40_000


def test_other_things_like_arrays():
    cells = random_cells(5, 7)
    for source in [
        cells.tolist(),
        cells.astype(object),
        np.ma.array(cells),
        scipy.sparse.csr_matrix(cells).todense(),
        np.where(cells, 1.0, -0.0),
        (cells * np.uint8(6)).view(bool),
    ]:
        assert np.array_equal(poolsift.open(source), cells)
        assert poolsift.decode(source, cells[:, 2]) == poolsift.decode(cells, cells[:, 2])
    repeated = np.broadcast_to(cells[0], (4, 7))
    assert np.array_equal(poolsift.open(repeated), repeated)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
@pytest.mark.parametrize("family", [scipy.sparse.coo_array, scipy.sparse.coo_matrix])
def test_sparse_matrices(family, form):
    cells = random_cells(18, 40)
    for dtype in ["?", "i8", "f4"]:
        sparse = family(cells.astype(dtype)).asformat(form)
        assert np.array_equal(poolsift.open(sparse), cells)
    assert poolsift.decode(sparse, cells[:, 7], 1).defectives == [7]


def test_sparse_entries_mean_what_scipy_says():
    stored_zero = scipy.sparse.csr_array(([1, 0], [2, 0], [0, 2, 2]), shape=(2, 3))
    assert np.asarray(poolsift.open(stored_zero), int).tolist() == [[0, 0, 1], [0, 0, 0]]
    twice = scipy.sparse.csr_array(([1, 1], [2, 2], [0, 0, 2]), shape=(2, 3))
    with pytest.raises(ValueError, match=r"matrix\[1, 2\]: expected 0 or 1, found 2"):
        poolsift.open(twice)
    assert twice.nnz == 2, "the caller's matrix is left alone"
    outside = scipy.sparse.csr_array(([1], [3], [0, 1, 1]), shape=(2, 3))
    with pytest.raises(ValueError, match="an index outside its shape"):
        poolsift.open(outside)


@pytest.mark.parametrize("value", [2, -1, 256, 0.5, np.nan, 1j])
@pytest.mark.parametrize("arrange", [np.array, np.asfortranarray, scipy.sparse.csc_array])
def test_a_cell_that_is_not_0_or_1_is_refused(arrange, value):
    cells = random_cells(10, 34_000).astype(type(value))
    cells[3, 33_500] = value
    # Even in a positive test, which elimination need not read.
    with pytest.raises(ValueError, match=r"matrix\[3, 33500\]: expected 0 or 1"):
        poolsift.decode(arrange(cells), "0001000000")


@pytest.mark.parametrize(
    ("source", "exception", "message"),
    [
        (None, TypeError, "found NoneType"),
        ([0, 1], ValueError, r"found the shape \(2,\)"),
        ([["0", "1"]], TypeError, "expected a matrix of numbers"),
        ([[None, 1], [0, 1]], ValueError, r"matrix\[0, 0\]"),
        (np.zeros((2, 0), bool), ValueError, "1 or more items"),
        (np.zeros((0, 3)), ValueError, "1 or more tests"),
        (np.ma.masked_equal([[0, 1], [1, 1]], 0), ValueError, "masked"),
        (np.zeros((5, 2), bool), ValueError, r"matrix\.T"),
        (np.zeros((5, 4), bool), ValueError, "expected 5 outcomes"),
    ],
)
def test_what_is_no_matrix(source, exception, message):
    with pytest.raises(exception, match=message):
        poolsift.decode(source, "01")


@pytest.mark.filterwarnings("ignore::poolsift.ReadingWarning")
@pytest.mark.parametrize("name", ["m.gtm", "m.csv", "m.npy", "m.mtx.gz", "m.txt"])
def test_saved_files_open_again(matrix, name):
    matrix.save(name)
    assert np.array_equal(poolsift.open(Path(name)), matrix)
    with pytest.raises(FileExistsError):
        poolsift.generate(50, 1, name)
    assert poolsift.generate(50, 1, name, force=True).d == 1
    assert poolsift.open(name).items == 50


def test_generating_gives_one_matrix_wherever_it_is_kept():
    made = [
        poolsift.generate(300, 2, seed=9),
        poolsift.generate(300, 2, "seed.gtm", seed=9, seed_only=True),
        poolsift.generate(300, 2, "stored.gtm", seed=9, threads=1),
        poolsift.open("stored.gtm", mmap=False, verify=True),
    ]
    assert [matrix.seed_only for matrix in made] == [True, True, False, False]
    assert all(np.array_equal(matrix, made[0]) for matrix in made)
    assert not np.array_equal(poolsift.generate(300, 2), made[0])
    assert poolsift.generate(300, 2, tests=40).shape == (40, 300)


def test_verifying_finds_a_flipped_bit():
    poolsift.generate(300, 2, "m.gtm")
    damaged = bytearray(Path("m.gtm").read_bytes())
    damaged[-100] ^= 1
    Path("damaged.gtm").write_bytes(damaged)
    with pytest.raises(OSError, match="block 0"):
        poolsift.open("damaged.gtm", verify=True)
    with pytest.warns(poolsift.ReadingWarning, match="nothing to check"):
        poolsift.open([[1]], verify=True)


def test_options_names_and_notes():
    Path("pools.txt").write_text("ann: 1, 2\nbob: 2, 3\n")
    with pytest.warns(poolsift.ReadingWarning, match="numbered from 1") as notes:
        matrix = poolsift.open("pools.txt", layout="item-lists")
    assert notes[0].filename == __file__
    assert (matrix.item_names, matrix.test_names) == (["ann", "bob"], None)
    assert poolsift.decode(matrix, "011").names == {1: "bob"}
    with pytest.raises(ValueError, match="there is no layout"):
        poolsift.open("pools.txt", layout="sideways")
    with pytest.raises(TypeError, match="unexpected keyword argument 'lay_out'"):
        poolsift.open("pools.txt", lay_out="pairs")
    with pytest.raises(TypeError, match="not a file"):
        poolsift.open([[0, 1]], layout="items-by-tests")


@pytest.mark.filterwarnings("ignore::poolsift.ReadingWarning")
def test_the_outcomes_settle_which_way_round_a_file_is():
    Path("m.txt").write_text("1 0 0 1 1\n0 1 0 1 0\n0 0 1 0 1\n")
    Path("run.txt").write_text("0 1 0 1 0\n")
    assert poolsift.decode("m.txt", "110", 1).defectives == [3]
    assert poolsift.decode("m.txt", "01010", 1).defectives == [1]
    assert poolsift.decode("m.txt", "run.txt", 1).defectives == [1]


def test_pickling(matrix, monkeypatch, tmp_path):
    stored = poolsift.generate(2000, 3, "m.gtm")
    for result in [poolsift.plan(100, 2), poolsift.decode(matrix, poolsift.encode(matrix, [4]))]:
        assert vars(pickle.loads(pickle.dumps(result))) == vars(result)
        assert b"poolsift._" not in pickle.dumps(result)
    monkeypatch.chdir(tmp_path.parent)
    for one in [matrix, stored, poolsift.open(random_cells(3, 9))]:
        pickled = pickle.dumps(one)
        assert len(pickled) < 1000
        assert np.array_equal(pickle.loads(pickled), one)
        assert repr(pickle.loads(pickled)) == repr(one)
    poolsift.generate(2000, 3, tmp_path / "m.gtm", seed=1, force=True)
    with pytest.raises(ValueError, match="expected the matrix with checksum"):
        pickle.loads(pickle.dumps(stored))


def test_items_beyond_32_bits_are_encoded():
    matrix = poolsift.generate(1e12, 2)
    low, high = poolsift.encode(matrix, [5]), poolsift.encode(matrix, np.array([2**32 + 5]))
    assert not np.array_equal(low, high)
    assert np.array_equal(poolsift.encode(matrix, {5, 2**32 + 5}), low | high)


@pytest.mark.parametrize(
    ("items", "exception"),
    [([2000], ValueError), ([-1], ValueError), ([1.5], ValueError), ([True], TypeError)],
)
def test_what_is_no_item(matrix, items, exception):
    for given in (items, np.array(items)):
        with pytest.raises(exception, match="expected an item"):
            poolsift.encode(matrix, given)
