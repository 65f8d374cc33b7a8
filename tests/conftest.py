"""Settings that keep the tests quick. They are spread over the cores, so each should use only one."""

import gc
import os

# Idle threads of the linear algebra spin, and would take their time from the other tests.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Symbolic work makes many small objects, and Python's usual threshold searches them far too often.
gc.set_threshold(100_000)


def pytest_collection_finish():
    # What the test modules have imported lives to the end, and need not be searched at all.
    gc.collect()
    gc.freeze()
