"""How much the service takes on."""

MAX_BODY_BYTES = 2_000_000
# Rows of all lists in one request together, and how deeply its brackets may nest.
MAX_ELEMENTS = 20_000
MAX_DEPTH = 12
MAX_TEXT_LENGTH = 1_000
MAX_LINE_LENGTH = 1_000_000.0
# The work follows the cells of the mesh, which short legs or a high drag multiply.
MAX_CELLS = 30_000
MAX_RESTRICTIONS = 100

MAX_JOURNEYS = 500
# Seconds without a request after which a journey gives up its place to a new one.
JOURNEY_IDLE_TIME = 6 * 3600.0

# Requests that run at once, and those with the ones that wait.
PLANNING_WORKERS, PLANNING_PLACES = 2, 16
# Short jobs take least time one after another: threads would fight over the interpreter's lock.
ADVICE_THREADS, ADVICE_PLACES = 1, 256
LONG_ADVICE_THREADS, LONG_ADVICE_PLACES = 2, 64
# Advice is a long job for more cells than this, for a battery, or for a body of more bytes.
SHORT_ADVICE_CELLS, SHORT_ADVICE_BYTES = 3_000, 1_000
MAX_PLANNING_TIME = 60.0
