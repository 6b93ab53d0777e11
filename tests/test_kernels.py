import importlib
import pkgutil

from numba.core.dispatcher import Dispatcher

import seaglow


def test_no_kernel_assumes_that_there_is_no_nan():
    """Numba compiles its helpers, such as complex multiplication, with the flags of the first kernel that
    needs them, and reuses them. One kernel's `nnan` can so delete another's test for missing baselines."""
    names = [found.name for found in pkgutil.walk_packages(seaglow.__path__, "seaglow.")]
    kernels = {
        value
        for name in names
        if not name.endswith("__main__")
        for value in vars(importlib.import_module(name)).values()
        if isinstance(value, Dispatcher)
    }
    assert len(kernels) > 15
    for kernel in kernels:
        flags = kernel.targetoptions.get("fastmath", set())
        assert flags is not True, kernel
        assert flags <= {"contract", "nsz", "arcp"}, kernel
