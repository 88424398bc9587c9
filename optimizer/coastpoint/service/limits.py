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
ADVICE_THREADS, ADVICE_PLACES = 4, 256
MAX_PLANNING_TIME = 60.0
