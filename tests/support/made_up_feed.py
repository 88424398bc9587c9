"""A made-up GTFS feed: a metro of four stations along a meridian, and a bus.

`write_feed(path)` writes it as a zip or a folder. A keyword replaces one table with a list of
rows, or with its text, or leaves it out with None.
"""

import csv
import io
import zipfile

MONDAY = "2030-01-07"
STATIONS = {"A": ("Alder", 0), "B": ("Birch", 1500), "C": ("Cedar", 3500), "D": ("Damson", 4700)}
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def coordinates(north, east=0):
    """Of a place so many metres from Alder, which lies in the open sea at 45° N."""
    return round(45 + north / 111_132, 7), round(-30 + east / 78_847, 7)


def stop(stop_id, name, north, east=0, **more):
    latitude, longitude = coordinates(north, east)
    return {
        "stop_id": stop_id,
        "stop_name": name,
        "stop_lat": latitude,
        "stop_lon": longitude,
    } | more


def route(route_id, short_name, route_type=1):
    return {"route_id": route_id, "route_short_name": short_name, "route_type": route_type}


def trip(trip_id, route_id="M", service_id="week", **more):
    return {"route_id": route_id, "service_id": service_id, "trip_id": trip_id} | more


def service(service_id, days="1111100", start="20300101", end="20301231"):
    runs = dict(zip(WEEKDAYS, days, strict=True))
    return {"service_id": service_id, **runs, "start_date": start, "end_date": end}


def shape(shape_id, *points):
    """Through points given as metres north and east of Alder."""
    return [
        {"shape_id": shape_id, "shape_pt_lat": lat, "shape_pt_lon": lon, "shape_pt_sequence": n}
        for n, (lat, lon) in enumerate(coordinates(*point) for point in points)
    ]


def calls(trip_id, *stays, distances=None):
    """Stop times from stays such as "A", "A 08:00:00" or "A 08:00:00 08:00:30"."""
    rows = []
    for index, stay in enumerate(stays):
        stop_id, *times = stay.split()
        rows.append(
            {
                "trip_id": trip_id,
                "arrival_time": times[0] if times else "",
                "departure_time": times[-1] if times else "",
                "stop_id": stop_id,
                "stop_sequence": 5 * (index + 1),
                "shape_dist_traveled": distances[index] if distances else "",
            }
        )
    return rows


def made_up_tables():
    up = "A 08:00:00", "B 08:02:00 08:02:30", "C 08:05:10 08:05:40", "D 08:07:25"
    down = "D 08:03:00", "C 08:04:45 08:05:15", "B 08:07:55 08:08:25", "A 08:10:25"
    return {
        "agency": [
            {
                "agency_name": "Made-up Metro",
                "agency_url": "https://example.org",
                "agency_timezone": "Etc/UTC",
            }
        ],
        "stops": [stop(stop_id, *station) for stop_id, station in STATIONS.items()],
        "routes": [route("M", "Metro"), route("X", "Bus", 3)],
        "calendar": [service("week")],
        "trips": [trip("up"), trip("down"), trip("bus", "X")],
        "stop_times": [
            *calls("up", *up, distances=[0, 1500, 3500, 4700]),
            *calls("down", *down, distances=[0, 1200, 3200, 4700]),
            *calls("bus", "A 09:00:00", "D 09:20:00"),
        ],
    }


def write_feed(path, *, subfolder="", **tables):
    files = {
        f"{subfolder}{name}.txt": _content(table)
        for name, table in (made_up_tables() | tables).items()
        if table is not None
    }
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    else:
        (path / subfolder).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (path / name).write_bytes(content)
    return path


def _content(table):
    if isinstance(table, bytes | str):
        return table.encode() if isinstance(table, str) else table
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in table for key in row)))
    writer.writeheader()
    writer.writerows(table)
    return text.getvalue().encode()
