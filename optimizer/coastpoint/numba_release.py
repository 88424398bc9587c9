"""Whether Numba's private interfaces may be used. Any release can change them."""

import numba

# Add a release once all tests pass with it here.
TESTED_RELEASES = {(0, 68)}

IS_COMPILING = not numba.config.DISABLE_JIT
USES_INTERNALS = IS_COMPILING and tuple(numba.version_info[:2]) in TESTED_RELEASES
