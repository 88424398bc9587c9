"""The program of the second process: it compiles the direct kernels of a plain solve."""

import gc
import importlib

from coastpoint.compiled import DIRECT_COMPILERS
from coastpoint.second_process import compile_unclaimed

if __name__ == "__main__":
    gc.disable()  # The process lives for seconds.
    importlib.import_module("coastpoint.solvers.fast")
    # The first process begins with the simulator's kernels, which are defined first.
    compile_unclaimed(dict(reversed(DIRECT_COMPILERS.items())))
