"""The program of the second process: it compiles the direct kernels of a plain solve."""

import gc

from coastpoint.compiled import DIRECT_COMPILERS
from coastpoint.second_process import compile_unclaimed
from coastpoint.solvers.fast import interior_point

if __name__ == "__main__":
    gc.disable()  # The process lives for seconds.
    # The longest goes first, and the simulator's go last: the other process begins with those.
    names = f"{interior_point.__name__}.minimise", *reversed(DIRECT_COMPILERS)
    compile_unclaimed({name: DIRECT_COMPILERS[name] for name in names})
