"""The track points of a GPX 1.0 or 1.1 file."""

import json
import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from io import StringIO
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from coastpoint.compiled import Floats
from coastpoint.domain.errors import InputError
from coastpoint.formats.documents import markup_head, naming, read_bytes

MAX_FILE_BYTES = 50_000_000
MAX_DEPTH = 50

_ROOT = re.compile(
    rb"(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>)*+<(\w+:)?gpx\b", re.S
)
_FIELDS = ("time", "latitude", "longitude", "altitude", "speed", "point")


class Track(NamedTuple):
    """`points` has a row of the `_FIELDS` for each point of all its segments."""

    name: str
    points: Floats


def is_gpx(path: Path) -> bool:
    """Whether the root element is gpx, whatever the file is called."""
    return bool(_ROOT.match(markup_head(path)))


def read_gpx(path: Path, track: str | None) -> tuple[dict[str, Floats], list[str]]:
    """The columns of the chosen `track`, or of all in the order of their times, and warnings.

    Times are in seconds, coordinates in degrees, and `point` counts the file's points from 1.
    What a point lacks is NaN.
    """
    with naming(path):
        tracks = _chosen(list(_tracks(path)), track)
        timed = [each for each in tracks if not np.isnan(each.points[:, 0]).all()]
        if not timed:
            raise InputError(
                "No track point has a time such as 2026-03-01T08:30:00Z, so this is a path and "
                "not a recorded run; export the recording with its times."
            )
        timed.sort(key=lambda each: float(np.nanmedian(each.points[:, 0])))
        for pair in pairwise(timed):
            # The quartiles, since a first or a last time may be wild.
            early, late = (np.nanquantile(each.points[:, 0], [0.25, 0.75]) for each in pair)
            if early[1] > late[0]:
                raise InputError(
                    f"The tracks {_names(list(pair))} overlap in time; choose one with --sheet, by "
                    "its name or its number from 1."
                )
    notes = []
    if len(timed) > 1:
        notes.append(
            f"{path}: the tracks {_names(timed)} are joined into one run, with the time between "
            "them; --sheet can choose one."
        )
    untimed = [each for each in tracks if np.isnan(each.points[:, 0]).all()]
    if untimed:
        notes.append(f"{path}: these tracks have no times, and are left out: {_names(untimed)}.")
    points = np.concatenate([each.points for each in timed])
    return dict(zip(_FIELDS, points.T, strict=True)), notes


def _chosen(tracks: list[Track], name: str | None) -> list[Track]:
    if not tracks:
        raise InputError(
            "It has no track points (trkpt); routes and waypoints are no recorded run. Export the "
            "recording as a track."
        )
    if name is None:
        return tracks
    named = [each for each in tracks if each.name.casefold() == name.casefold()]
    named = named or [each for i, each in enumerate(tracks, start=1) if str(i) == name]
    if not named:
        raise InputError(
            f"There is no track {name!r}; choose from {_names(tracks)}, or give its number from 1."
        )
    return named


def _names(tracks: list[Track]) -> str:
    return ", ".join(repr(each.name[:40]) for each in tracks[:10]) + ", …" * (len(tracks) > 10)


def _tracks(path: Path) -> Iterator[Track]:
    points: list[tuple[float, ...]] = []
    point_count = track_count = 0
    for element in _elements(path):
        if element.tag == "trkpt":
            point_count += 1
            points.append((*_point(element), point_count))
            element.clear()
        elif element.tag == "trk" and points:
            track_count += 1
            name = (element.findtext("name") or "").strip()
            yield Track(name or str(track_count), np.array(points))
            points = []


def _elements(path: Path) -> Iterator[Element]:
    """Each element once it is whole, without its namespace."""
    content = read_bytes(path, MAX_FILE_BYTES, "keep one run in it")
    # Only names can be other than ASCII, so a wrongly declared encoding does no harm.
    text = content.decode(json.detect_encoding(content), "replace").strip("\ufeff\x1a\0 \t\r\n")
    depth = 0
    try:
        for event, element in iterparse(StringIO(text), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise InputError("The elements are nested too deeply; check that it is GPX.")
            if event == "end":
                element.tag = element.tag.rpartition("}")[2].lower()
                yield element
    except DefusedXmlException:
        raise InputError("It declares entities, which GPX does not use; remove them.") from None
    except ParseError as error:
        raise InputError(
            f"This is not valid XML: {error}. Mend that place, or check that the file is whole."
        ) from None


def _point(point: Element) -> tuple[float, ...]:
    """GPX 1.0 has a speed in m/s. For 1.1, Garmin, OsmAnd and others put it in an extension."""
    time = _seconds(point.findtext("time"))
    if (point.findtext("fix") or "").strip() == "none":
        return (time, *[math.nan] * 4)
    texts = point.get("lat"), point.get("lon"), point.findtext("ele"), point.findtext(".//speed")
    return (time, *map(_number, texts))


def _number(text: str | None) -> float:
    try:
        # Some programs write the decimal comma of their locale.
        return float((text or "").replace(",", "."))
    except ValueError:
        return math.nan


def _seconds(text: str | None) -> float:
    """A time without a zone is in UTC, as GPX has all of them."""
    try:
        moment = datetime.fromisoformat((text or "").strip().upper())
    except ValueError:
        return math.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
