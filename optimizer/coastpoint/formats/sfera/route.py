"""A journey profile's segments laid end to end: between line positions and their locations."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

from coastpoint.domain.errors import InputError
from coastpoint.formats.documents import naming
from coastpoint.formats.sfera.elements import choice, moment, number, read_xml, text

# The planned time stands in only where the one in force is missing.
ARRIVAL_TIMES = ("TP_latestArrivalTime", "TP_PlannedLatestArrivalTime")
# A short file can name one long profile many times over.
MAX_ELEMENTS = 2_000_000


@dataclass(frozen=True)
class Segment:
    """A segment `profile` as the journey's `reference` runs it, from line position `start` (m)."""

    reference: Element
    profile: Element
    start: float
    length: float
    reverse: bool

    @property
    def label(self) -> str:
        return _label(self.reference)

    @property
    def end(self) -> float:
        return self.start + self.length

    def position(self, location: float) -> float:
        return self.start + (self.length - location if self.reverse else location)

    def location(self, position: float) -> float:
        """Of the nearest place on the segment."""
        run = min(max(position - self.start, 0.0), self.length)
        return self.length - run if self.reverse else run


@dataclass(frozen=True)
class Route:
    """What ties a line and a journey to their file. The journey's clock counts from `midnight`."""

    message: Element
    identification: Element
    segments: tuple[Segment, ...]
    midnight: datetime
    name: str

    def seconds(self, element: Element, name: str) -> float | None:
        """A time attribute on the journey's clock."""
        time = moment(element, name)
        return None if time is None else (time - self.midnight).total_seconds()


def read_route(path: Path) -> Route:
    message = read_xml(path)
    journeys = list(message.iter("JourneyProfile"))
    if len(journeys) != 1:
        raise InputError(
            f"It has {len(journeys) or 'no'} JourneyProfile elements; give a message with one, "
            "and with the segment profiles that it names."
        )
    (journey,) = journeys
    status = journey.get("JP_Status", "Valid")
    if status in ("Invalid", "Unavailable", "Update"):
        raise InputError(f"JourneyProfile: JP_Status is {status}; give a whole, valid profile.")
    identification = journey.find("TrainIdentification")
    if identification is None:
        raise InputError("JourneyProfile has no TrainIdentification; add it.")
    segments = _segments(message, journey)
    train = (identification.findtext(".//teltsi_OperationalTrainNumber") or "").strip()
    name = f"Train {train}" if train else path.stem
    return Route(message, identification, segments, _midnight(segments), name)


def _segments(message: Element, journey: Element) -> tuple[Segment, ...]:
    profiles: dict[str, list[Element]] = {}
    for profile in message.iter("SegmentProfile"):
        profiles.setdefault(text(profile, "SP_ID"), []).append(profile)
    segments: list[Segment] = []
    start, elements = 0.0, 0
    # SegmentProfileList is the name before version 3.
    for reference in journey:
        if reference.tag not in ("SegmentProfileReference", "SegmentProfileList"):
            continue
        candidates = profiles.get(text(reference, "SP_ID"), [])
        with naming(_label(reference)):
            profile = _profile(reference, candidates)
            way = choice(reference, "SP_Direction", ("Nominal", "Reverse"), "Nominal")
            length = number(profile, "SP_Length")
        segments.append(Segment(reference, profile, start, length, way == "Reverse"))
        start += length
        elements += len(candidates) + sum(1 for _ in profile.iter())
        if elements > MAX_ELEMENTS:
            raise InputError(f"The journey runs over {MAX_ELEMENTS:,} elements; cut it in parts.")
    if not segments:
        raise InputError("JourneyProfile has no SegmentProfileReference; add its segments.")
    return tuple(segments)


def _profile(reference: Element, candidates: list[Element]) -> Element:
    wanted = _edition(reference)
    for profile in candidates:
        pairs = zip(wanted, _edition(profile), strict=True)
        agrees = all(None in pair or pair[0] == pair[1] for pair in pairs)
        if agrees and profile.get("SP_Status") != "Invalid":
            return profile
    raise InputError(
        "The file has no valid SegmentProfile of this name, zone and version; add it to the "
        "journey profile's message."
    )


def _edition(element: Element) -> tuple[str | None, ...]:
    zone = element.findtext("SP_Zone/IM_ID")
    return zone and zone.strip(), element.get("SP_VersionMajor"), element.get("SP_VersionMinor")


def _label(reference: Element) -> str:
    return f"segment {reference.get('SP_ID')!r:.60}"


def _midnight(segments: tuple[Segment, ...]) -> datetime:
    for segment in segments:
        for element in segment.reference.iterfind("TimingPointConstraints"):
            for part in element.iter():
                for name in (*ARRIVAL_TIMES, "departureTime"):
                    with naming(segment.label):
                        time = moment(part, name)
                    if time is not None:
                        return time.replace(hour=0, minute=0, second=0, microsecond=0)
    raise InputError("JourneyProfile has no times; add TimingPointConstraints that give them.")
