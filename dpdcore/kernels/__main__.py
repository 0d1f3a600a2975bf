"""`python -m dpdcore.kernels` compiles every kernel now, as an image's build step might."""

import os
import shutil
import sys
import time

from dpdcore.kernels.loader import build, folder, modules

_KEPT_SECONDS = 30 * 86_400


def main() -> None:
    if (place := folder()) is None:
        sys.exit("numba is not installed, so NumPy does all the work. Install numba to compile.")
    if "--background" in sys.argv and hasattr(os, "nice"):
        os.nice(19)
    for name in modules():
        build(name, place)
    (place / "building").unlink(missing_ok=True)
    for other in place.parent.glob("kernels-" + "[0-9a-f]" * 32):
        if other != place and time.time() - other.stat().st_mtime > _KEPT_SECONDS:
            shutil.rmtree(other, ignore_errors=True)
    print(f"The kernels are in {place}")


main()
