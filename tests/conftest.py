import gc
import os

import pytest

# Tests run side by side on small matrices, where BLAS threads only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Which twin runs must not depend on timing. DPD_KERNELS=off tests the NumPy ones throughout.
os.environ.setdefault("DPD_KERNELS", "wait")
# Nor must what a command prints.
os.environ.setdefault("DPD_PROGRESS", "off")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    os.environ["DPD_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


def pytest_collection_finish():
    # The modules and the collected tests last for the whole run, so no collection need visit them.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
    cases = {}
    for item in items:
        if item.get_closest_marker("sampled"):
            cases.setdefault(item.function, []).append(item)
    for group in cases.values():
        (count,) = group[0].get_closest_marker("sampled").args
        kept = {place * len(group) // count for place in range(count)}
        for place in set(range(len(group))) - kept:
            group[place].add_marker(pytest.mark.thorough)
