"""Several numbers at a time, for kernels.

Kernels compute with `Lanes` as with a float. Vectors of eight need Numba's private interfaces.
Without those there is one lane, and the same kernels give the same results more slowly.
"""

from typing import TYPE_CHECKING

from coastpoint.numba_release import USES_INTERNALS

if TYPE_CHECKING or USES_INTERNALS:
    from coastpoint.solvers.fast.lanes.vector_blocks import *  # noqa: F403
    from coastpoint.solvers.fast.lanes.vectors import *  # noqa: F403
else:
    from coastpoint.solvers.fast.lanes.scalars import *  # noqa: F403
