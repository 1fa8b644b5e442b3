"""`poolsift.dask` on a cluster of two processes on the loopback interface."""

import os
import pickle
import signal
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from distributed import Client, LocalCluster, WorkerPlugin

import poolsift
import poolsift.dask


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def gathered(client, monkeypatch):
    """The bytes that each task sends back."""
    sizes, gather = [], client.gather

    def spy(futures):
        results = gather(futures)
        sizes.extend(len(pickle.dumps(result)) for result in results)
        return results

    monkeypatch.setattr(client, "gather", spy)
    return sizes


@pytest.mark.parametrize("seed_only", [False, True])
def test_verdicts_equal_those_of_one_machine(client, seed_only):
    matrix = poolsift.generate(300_001, 3, "m.gtm", errors=1, seed_only=seed_only)
    sound = poolsift.encode(matrix, [0, 65_536, 300_000])
    wrong = sound ^ (np.arange(matrix.tests) == 7)
    holes = np.where(np.arange(matrix.tests) % 2, sound, np.nan)
    for outcomes, options in [
        (sound, {}),
        (sound, {"d": 2}),
        (sound, {"algorithm": "comp"}),
        (wrong, {}),
        (wrong, {"errors": 1}),
        (holes, {}),
    ]:
        expected = poolsift.decode(matrix, outcomes, **options)
        for ranges in (None, 1, 7):
            found = poolsift.dask.decode("m.gtm", outcomes, client=client, ranges=ranges, **options)
            assert found == expected
    assert poolsift.dask.decode(matrix, sound).defectives == [0, 65_536, 300_000]


@pytest.mark.filterwarnings("ignore::poolsift.ReadingWarning")
def test_a_batch_equals_that_of_one_machine(client):
    matrix = poolsift.generate(5000, 2, "m.gtm")
    samples = [poolsift.encode(matrix, [item, 4999 - item]) for item in range(600)]
    samples[3], samples[550] = "absent.txt", "01"
    found = poolsift.dask.decode_batch("m.gtm", samples, client=client, ranges=3)
    expected = poolsift.decode_batch(matrix, samples)
    assert found == expected
    assert [verdict.sample for verdict in found] == [verdict.sample for verdict in expected]
    assert poolsift.dask.decode_batch("m.gtm", [], client=client) == []


@pytest.mark.filterwarnings("ignore::poolsift.ReadingWarning")
def test_a_text_file_with_names_and_more_ranges_than_items(client):
    Path("pools.txt").write_text("ann: 1, 2\nbob: 2, 3\n")
    matrix = poolsift.open("pools.txt", layout="item-lists")
    assert poolsift.dask.decode(matrix, "011", client=client, ranges=9).names == {1: "bob"}


def test_only_survivors_travel(client, gathered):
    matrix = poolsift.generate(2_000_000, 2, "m.gtm")
    verdict = poolsift.dask.decode(matrix, poolsift.encode(matrix, [1, 2]), client=client, ranges=4)
    assert len(gathered) == 4
    assert sum(gathered) <= 4 * 150 + 16 * verdict.survivors


def test_no_more_survivors_travel_than_the_search_takes(client, gathered):
    # The search takes 2**22 survivors, and here each is 16 bytes with its column.
    matrix = poolsift.generate(2**24, 1)
    outcomes = "?" * matrix.tests
    verdict = poolsift.dask.decode(matrix, outcomes, client=client, ranges=8, algorithm="dd")
    assert verdict == poolsift.decode(matrix, outcomes, algorithm="dd")
    assert verdict.survivors == 2**24
    assert sum(gathered) < 2.01 * 16 * 2**22


def test_a_range_with_more_than_its_share_of_survivors_is_done_again(client, gathered):
    # With this many tests the search takes 2**15 survivors, which is 820 for each of 40 ranges.
    # The first range has 1,000, and only the last of them explains the positive test.
    rows, columns = [0] * 39_000 + [1], [*range(1000, 40_000), 999]
    cells = scipy.sparse.coo_array((np.ones(39_001), (rows, columns)), shape=(2**15, 40_000))
    poolsift.open(cells).save("m.gtm")
    verdict = poolsift.dask.decode("m.gtm", "01".ljust(2**15, "?"), 1, client=client, ranges=40)
    assert (verdict.status, verdict.defectives, verdict.survivors) == ("unique", [999], 1000)
    assert len(gathered) == 41


def test_a_worker_that_sees_another_matrix_refuses(client):
    matrix = poolsift.generate(1000, 2, "m.gtm")
    outcomes = poolsift.encode(matrix, [1])
    # This process keeps the old file mapped, while the workers find the new one.
    poolsift.generate(1000, 2, "m.gtm", seed=1, force=True)
    with pytest.raises(ValueError, match=r"m\.gtm: expected the matrix with checksum"):
        poolsift.dask.decode(matrix, outcomes, client=client)
    Path("m.gtm").unlink()
    with pytest.raises(FileNotFoundError):
        poolsift.dask.decode(matrix, outcomes, client=client)


def test_what_is_refused_before_any_task_runs(client, gathered, matrix):
    with pytest.raises(ValueError, match="only in this process's memory"):
        poolsift.dask.decode(poolsift.open([[1, 0]]), "1", client=client)
    with pytest.raises(ValueError, match="one for each test, found 2"):
        poolsift.dask.decode(matrix, "01", client=client)
    with pytest.raises(ValueError, match="expected ranges to be 1 or more"):
        poolsift.dask.decode(matrix, poolsift.encode(matrix, []), client=client, ranges=0)
    assert gathered == []


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_worker_killed_midway_changes_nothing(client, tmp_path):
    class DieOnce(WorkerPlugin):
        """The first worker to start a fifth task kills itself, with four results in its memory."""

        started = 0

        def transition(self, key, start, finish, **details):
            self.started += finish == "executing"
            if self.started == 5 and not (tmp_path / "killed").exists():
                (tmp_path / "killed").touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)

    matrix = poolsift.generate(4e6, 20, delta=1e-6)
    items = list(range(1, 4_000_000, 200_000))
    outcomes = poolsift.encode(matrix, items)
    client.wait_for_workers(2)
    before = set(client.nthreads())
    client.register_plugin(DieOnce(), name="die-once")
    verdict = poolsift.dask.decode(matrix, outcomes, client=client, ranges=20)
    assert len(before - set(client.nthreads())) == 1
    assert verdict == poolsift.decode(matrix, outcomes)
    assert verdict.defectives == items


def test_a_seed_only_tree_is_one_task_for_each_sample(client, gathered, command):
    command("generate -n 2^64 -d 2 --delta 1e-4 --seed-only -o m.gtm")
    sets = [[5, 2**64 - 1], [2**63]]
    samples = [poolsift.encode("m.gtm", items) for items in sets]
    found = poolsift.dask.decode_batch("m.gtm", samples, client=client, ranges=8)
    assert [verdict.defectives for verdict in found] == sets
    assert len(gathered) == 2


def test_probabilities_equal_those_of_one_machine(client):
    matrix = poolsift.generate(100_000, 3, errors=2)
    outcomes = poolsift.encode(matrix, [5, 70_000], errors=2, seed=1)
    options = {"sensitivity": 0.98, "specificity": 0.98, "priors": {9: 0.3}}
    found = poolsift.dask.decode(matrix, outcomes, client=client, **options)
    assert found == poolsift.decode(matrix, outcomes, **options)
    assert found.defectives == [5, 70_000]
