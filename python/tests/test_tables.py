"""Tables of samples, read counts, retests, sketches and corpora, against the command."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import poolsift

POOLS = ["A", "B", "C1", "C2", "C3"]


@pytest.fixture
def grid():
    return poolsift.generate(axis=["A:B", "C1:C3"], d=2, path="grid.gtm")


@pytest.fixture
def frame():
    counts = [[90, 0, 0, 70, 1], [1, 0, 1, 0, 0], [50, 60, 40, 0, 30], [0, 80, 20, 25, np.nan]]
    index = pd.Index(["one", "bits", "two", "pair"], name="barcode")
    return pd.DataFrame(counts, index, POOLS).assign(gene=["a", "b", "c", "d"])


def test_a_frame_reads_as_the_command_reads_its_file(command, grid, frame):
    shuffled = frame[["C3", "gene", "A", "C1", "B", "C2"]].rename(columns={"C1": "c01"})
    shuffled.to_csv("t.csv")
    records, _ = command("decode grid.gtm t.csv --positive-above 3 --keep gene --by-item wells.csv")
    for table in (shuffled, shuffled.reset_index(), "t.csv"):
        verdicts = poolsift.decode_table(grid, table, positive_above=3, keep="gene")
        found = verdicts.to_pandas()
        for field in ("status", "defectives", "certain", "possible"):
            assert found[field].tolist() == [record[field] for record in records]
        assert [name.split(":")[-1] for name in found.index] == list(frame.index)
        assert found["gene"].tolist() == list("abcd")
        columns = ["item", "name", "call"]
        assert verdicts.by_item()[columns].to_csv() == pd.read_csv("wells.csv")[columns].to_csv()


def test_an_array_gives_the_verdicts_of_single_samples(matrix):
    outcomes = poolsift.plant(matrix, 300, prevalence=0.001, seed=1).outcomes
    full = poolsift.decode_table(matrix, outcomes)
    brief = poolsift.decode_table(matrix, outcomes, fields="status,defectives", threads=1)
    assert len(set(full.status)) > 1
    for row, sample in enumerate(outcomes):
        one = poolsift.decode(matrix, sample)
        assert (full[row].status, full.possible[row].tolist()) == (one.status, one.possible)
        assert (brief[row].status, brief[row].defectives) == (one.status, one.defectives)
    with pytest.raises(ValueError, match="without fields"):
        _ = brief.possible


def test_the_columns_of_a_pivot_are_matched_by_name(grid):
    rows = [("x", pool, int(pool in ("B", "C1"))) for pool in POOLS]
    pivot = pd.DataFrame(rows, columns=["run", "pool", "result"]).pivot(index="run", columns="pool")
    pivot = pivot.iloc[:, ::-1]
    assert poolsift.decode_table(grid, pivot)[0].defectives == [3]
    with pytest.warns(poolsift.ReadingWarning, match="keeps a DataFrame's index"):
        assert poolsift.decode_batch(grid, pivot)[0].defectives == [3]


def test_a_frame_that_cannot_be_understood_names_the_cause(grid, frame):
    with pytest.raises(ValueError, match=r"none for .*C2"):
        poolsift.decode_table(grid, frame.drop(columns="C2"), positive_above=3, keep="gene")
    cycles = pd.DataFrame([[24.0, np.nan, np.nan, 25.0, np.nan]], columns=POOLS)
    with pytest.warns(poolsift.ReadingWarning, match="blank"):
        assert poolsift.decode_table(grid, cycles, positive_below=38).status[0] == "unreadable"
    assert poolsift.decode_table(grid, cycles, positive_below=38, blank="negative")[
        0
    ].defectives == [1]
    with pytest.warns(poolsift.ReadingWarning, match="blank"):
        poolsift.decode_batch(grid, cycles, positive_below=38)


def test_counts_agree_with_the_command(command):
    grid = poolsift.generate(axis=["R1:R2", "A:J", "1:10"], path="grid.gtm")
    counts = poolsift.encode_counts(grid, [[item] for item in range(200)], reads=200, seed=1)
    pd.DataFrame(counts, columns=grid.test_names).to_csv("t.csv", index_label="barcode")
    verdicts = poolsift.decode_table(grid, counts, counts=True, exclusive=True)
    records, _ = command("decode grid.gtm t.csv --counts --exclusive")
    assert verdicts.likeliest.tolist() == [record["likeliest"] for record in records]
    assert verdicts.model["is_learned"]
    assert poolsift.score(verdicts, [[item] for item in range(200)]).exact > 190


def test_retests_in_each_form(grid):
    Path("again.csv").write_text("item,result\nA_C1,pos\nA_C3,neg\n")
    for retests in ("again.csv", ["again.csv"] * 2, {"A_C1": True, 2: False}, [(0, "pos"), (2, 0)]):
        assert poolsift.decode(grid, "11101", retests=retests).defectives == [0, 5]
    table = pd.DataFrame([[1, 1, 1, 0, 1]] * 2, ["x", "y"], POOLS)
    verdicts = poolsift.decode_table(grid, table, retests={"y": {0: False}})
    assert [verdict.defectives for verdict in verdicts] == [None, [2, 3]]
    with pytest.raises(ValueError, match="no sample is 'z'"):
        poolsift.decode_table(grid, table, retests={"z": {0: False}})


def test_files_become_the_records_of_the_command(command, grid):
    Path("y.txt").write_text("10010\n11101\n")
    Path("truth.txt").write_text("A_C2\nA_C1,B_C3\n")
    summary = poolsift.decode_files(
        grid, "y.txt", "out.jsonl", fields="status,retest", truth="truth.txt"
    )
    assert (summary.statuses, summary.score.exact) == ({"unique": 1, "ambiguous": 1}, 1)
    records, _ = command("decode grid.gtm y.txt --fields status,retest")
    assert pd.read_json("out.jsonl", lines=True).to_dict("records") == records
    assert poolsift.score(poolsift.decode_batch(grid, "y.txt"), "truth.txt", grid).exact == 1


def test_a_corpus_has_an_error_row_for_a_bad_instance(grid):
    Path("y.txt").write_text("10010\n")
    Path("truth.txt").write_text("1\n")
    Path("corpus.csv").write_text(
        "matrix,outcomes,truth\ngrid.gtm,y.txt,truth.txt\nno.gtm,y.txt,\n"
    )
    corpus = poolsift.compare("corpus.csv", "exact,dd")
    assert [(it.algorithm, it.exact, it.errors) for it in corpus.summaries] == [
        ("exact", 1, 1),
        ("dd", 1, 1),
    ]
    assert "no.gtm" in corpus.rows[-1].error


def test_sketches_merge_into_their_union(matrix):
    merged = poolsift.merge(matrix, [poolsift.encode(matrix, keys) for keys in ([5], [7, 9])])
    assert poolsift.decode(matrix, merged).defectives == [5, 7, 9]


def test_a_matrix_keeps_its_names_through_a_frame_and_a_pickle():
    frame = pd.DataFrame([[1, 0, 1], [0, 1, 1]], ["P1", "P2"], ["ann", "bob", "cy"])
    seeded = poolsift.generate(names=[f"S{at}" for at in range(50)], d=2, design="constant-weight")
    assert poolsift.open(frame).item_names == ["ann", "bob", "cy"]
    for matrix in (poolsift.open(frame), seeded, poolsift.generate(axis=["A:B", "1:3"], d=1)):
        copy = pickle.loads(pickle.dumps(matrix))
        assert (copy.item_names, copy.test_names, copy.d) == (
            matrix.item_names,
            matrix.test_names,
            matrix.d,
        )
        assert np.array_equal(copy, matrix)


def test_nan_for_no_reads_is_not_guessed(grid):
    table = pd.DataFrame([[90, np.nan, np.nan, 70, np.nan], [90, 0, 0, 70, np.nan]], columns=POOLS)
    with pytest.warns(poolsift.ReadingWarning) as caught:
        verdicts = poolsift.decode_table(grid, table, counts=True)
    assert verdicts.status.tolist() == ["unreadable", "estimate"]
    assert any("blank=" in str(it.message) for it in caught)


def test_a_frame_may_have_a_column_for_each_sample(grid, frame):
    verdicts = poolsift.decode_table(grid, frame.T, positive_above=3, keep="gene")
    assert (verdicts[0].sample, verdicts[0].defectives) == ("one", [1])


def test_a_frame_may_name_the_tests_in_its_first_column(grid):
    frame = pd.DataFrame({"pool": POOLS, "x": [9, 0, 0, 9, 0], "y": [0, 9, 9, 0, 0]})
    assert poolsift.decode_table(grid, frame, positive_above=3).defectives.tolist() == [[1], [3]]


@pytest.mark.parametrize("names", [["1", "2", "3"], ["001", "002", "003"]])
def test_retests_in_a_frame_go_by_names_that_are_numbers(names):
    matrix = poolsift.open(pd.DataFrame([[1, 1, 1]], ["P1"], names))
    retests = pd.DataFrame({"item": [1], "result": ["pos"]})
    assert poolsift.decode(matrix, "1", 1, retests=retests).defectives == [0]
