"""Living in a Python process: threads, Ctrl-C, forks, and files that shrink."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import poolsift

unix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, fork and pipes")

# Each would run for minutes, if not for ever.
ENDLESS = {
    "elimination": "poolsift.decode(huge, poolsift.encode(huge, [1]))",
    "batch": "poolsift.decode_batch(huge, [poolsift.encode(huge, [1])] * 100)",
    "search": "poolsift.decode(hard, hard_sample, time_limit=None)",
    "search of an array": "poolsift.decode(array, hard_sample, 30, time_limit=None)",
    "writing": "poolsift.generate(2e8, 10, 'm.gtm', design='rrsd', threads=1)",
    "a silent pipe": "poolsift.open(f'/dev/fd/{os.pipe()[0]}')",
}


@unix_only
@pytest.mark.parametrize("call", ENDLESS.values(), ids=ENDLESS)
def test_other_threads_run_and_ctrl_c_ends_the_call(script, call):
    """The timer's thread needs the GIL to send the signal."""
    lines = script(f"""
        import os, signal, threading, time
        import numpy, poolsift
        signal.signal(signal.SIGINT, signal.default_int_handler)
        huge, hard = poolsift.generate(1e13, 2), poolsift.generate(100_000, 30, tests=330)
        array, hard_sample = numpy.asarray(hard), poolsift.encode(hard, range(0, 3000, 100))
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            {call}
        except KeyboardInterrupt:
            print("interrupted")
        # The work has stopped, and was not merely left running.
        while True:
            before = time.process_time()
            time.sleep(0.1)
            if time.process_time() - before < 0.002:
                break
        print(poolsift.decode([[1, 0], [0, 1]], "01").defectives)
    """)
    assert lines == ["interrupted", "[1]"]
    assert list(Path().iterdir()) == []


def test_threads_share_a_matrix():
    matrix = poolsift.generate(300_000, 2, "m.gtm", delta=1e-6)

    def find(item):
        outcomes = poolsift.encode(matrix, [item])
        return poolsift.decode(matrix, outcomes, threads=[None, 1, 3][item % 3]).defectives

    with ThreadPoolExecutor(6) as executor:
        assert list(executor.map(find, range(60))) == [[item] for item in range(60)]


@unix_only
def test_a_forked_child_decodes(script):
    assert script("""
        import multiprocessing, numpy, poolsift
        matrix = poolsift.generate(500_000, 2, "m.gtm", delta=1e-6)
        array = numpy.asarray(matrix)
        def find(item):
            outcomes = poolsift.encode(matrix, [item])
            [verdict] = poolsift.decode_batch(matrix, [outcomes])
            assert verdict == poolsift.decode(array, outcomes, 2)
            return verdict
        find(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print([verdict.defectives for verdict in pool.map(find, [1, 2, 3])], find(4).defectives)
    """) == ["[[1], [2], [3]] [4]"]


@unix_only
def test_a_file_shortened_between_calls_is_an_exception(script):
    """Even once `faulthandler` has taken over the signal that the library would catch."""
    lines = script("""
        import faulthandler, os, numpy, poolsift
        matrix = poolsift.generate(100_000, 2, "m.gtm")
        outcomes = poolsift.encode(matrix, [1])
        faulthandler.enable()
        os.truncate("m.gtm", 5000)
        for call in [
            lambda: poolsift.decode(matrix, outcomes),
            lambda: poolsift.decode_batch(matrix, [outcomes]),
            lambda: poolsift.encode(matrix, [99_999]),
            lambda: numpy.asarray(matrix),
            lambda: matrix.save("copy.gtm"),
        ]:
            try:
                call()
            except OSError as error:
                print(error)
    """)
    assert len(lines) == 5
    assert all(line.startswith("m.gtm: the file was shortened while in use") for line in lines)


@unix_only
def test_a_file_shortened_during_a_call_is_an_exception(script):
    """The batch takes seconds, and a signal handler runs only once the call is under way."""
    [line] = script("""
        import faulthandler, os, signal, poolsift
        faulthandler.enable()
        matrix = poolsift.generate(8_000_000, 2, "m.gtm")
        samples = ["0" * matrix.tests] * 200_000
        def shorten(number, frame):
            if frame.f_code.co_name == "decode_batch":
                signal.setitimer(signal.ITIMER_REAL, 0)
                os.truncate("m.gtm", 5000)
        signal.signal(signal.SIGALRM, shorten)
        signal.setitimer(signal.ITIMER_REAL, 0.1, 0.1)
        try:
            poolsift.decode_batch(matrix, samples)
        except OSError as error:
            print(error)
    """)
    assert line.startswith("m.gtm: the file was shortened while in use")


def test_scipy_and_dask_are_not_needed(script):
    assert script("""
        import sys
        sys.modules.update(scipy=None, dask=None, distributed=None, typing_extensions=None)
        import poolsift
        print(poolsift.decode([[1, 0], [0, 1]], [0, 1]).defectives)
        try:
            import poolsift.dask
        except ImportError as error:
            print(error)
    """) == ["[1]", 'poolsift.dask needs Dask: pip install "poolsift[dask]"']
