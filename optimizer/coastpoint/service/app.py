"""The routes."""

from functools import partial

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse

from coastpoint.domain.errors import InfeasibleError, InputError
from coastpoint.service import answers, limits, openapi
from coastpoint.service.bodies import body_of, document_in
from coastpoint.service.gate import Gate
from coastpoint.service.journeys import Journeys, Registered
from coastpoint.service.lanes import Lane
from coastpoint.service.messages import AdviceRequest, JourneyRequest, OptimizeRequest
from coastpoint.service.pages import add_pages
from coastpoint.service.refusals import explain
from coastpoint.service.workers import Runner
from coastpoint.version import __version__

DEMO_SCENARIO = "night-train"


def create_app(token: str | None, run: Runner) -> FastAPI:
    """`run` carries out the long jobs: optimising, and checking a new journey."""
    # FastAPI's own documentation pages fetch their scripts from the internet.
    app = FastAPI(
        title="Coastpoint",
        version=__version__,
        description=openapi.DESCRIPTION,
        openapi_url="/v1/openapi.json",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.add_middleware(Gate, token=token)
    for kind in (HTTPException, InputError, InfeasibleError, Exception):
        app.add_exception_handler(kind, explain)
    _add_routes(app, run)
    schema = openapi.completed(app.openapi())
    app.openapi = lambda: schema  # type: ignore[method-assign]
    add_pages(app, schema)
    return app


def _add_routes(app: FastAPI, run: Runner) -> None:
    journeys = Journeys(demo=answers.registered({"scenario": DEMO_SCENARIO}))
    planning = Lane("planning", limits.PLANNING_WORKERS, limits.PLANNING_PLACES)
    advising = Lane("advice", limits.ADVICE_THREADS, limits.ADVICE_PLACES)
    advising_long = Lane("advice", limits.LONG_ADVICE_THREADS, limits.LONG_ADVICE_PLACES)

    @app.post("/v1/optimize", openapi_extra=openapi.operation(OptimizeRequest, "Run"))
    async def optimize(request: Request) -> Response:
        """The run of least energy, by the fast method."""
        job = partial(_optimized, await body_of(request))
        return await planning.run(lambda: run(job))

    @app.post(
        "/v1/journeys",
        status_code=201,
        openapi_extra=openapi.operation(JourneyRequest, "Journey", 201),
    )
    async def register_journey(request: Request) -> Response:
        """Keep a scenario, to ask for advice on it by its id."""
        job = partial(_registered, await body_of(request))
        journey = await planning.run(lambda: run(job))
        journey_id = journeys.add(journey)
        location = {"Location": f"/v1/journeys/{journey_id}"}
        return JSONResponse({"id": journey_id} | journey.description, 201, location)

    @app.get("/v1/journeys/{journey_id}", openapi_extra=openapi.operation(None, "Journey"))
    async def describe_journey(journey_id: str) -> Response:
        """A journey's stops and times. The journey 'demo' is always there."""
        return JSONResponse({"id": journey_id} | journeys.get(journey_id).description)

    @app.delete("/v1/journeys/{journey_id}", status_code=204)
    async def delete_journey(journey_id: str) -> None:
        """Forget a journey."""
        journeys.delete(journey_id)

    @app.post(
        "/v1/journeys/{journey_id}/advice", openapi_extra=openapi.operation(AdviceRequest, "Advice")
    )
    async def advise(journey_id: str, request: Request) -> Response:
        """How to drive on from a state. A train that cannot be on time gets the fastest run."""
        journey, body = journeys.get(journey_id), await body_of(request)
        is_long = journey.takes_long or len(body) > limits.SHORT_ADVICE_BYTES
        return await (advising_long if is_long else advising).run(
            lambda: JSONResponse(answers.advised(journey.adviser, document_in(body)))
        )

    @app.get("/v1/health", openapi_extra=openapi.operation(None, "Health"))
    async def health() -> Response:
        """Answers once the service is ready. It needs no token."""
        return JSONResponse({"status": "ok", "version": __version__})


def _optimized(body: bytes) -> Response:
    return JSONResponse(answers.optimized(document_in(body)))


def _registered(body: bytes) -> Registered:
    return answers.registered(document_in(body))
