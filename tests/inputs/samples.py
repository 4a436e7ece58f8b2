"""Small files of every kind that the readers take, made up from three invented satellites."""

import json
from datetime import datetime, timedelta

LOW = {
    "OBJECT_NAME": "ALPHA 1",
    "OBJECT_ID": "2024-001A",
    "EPOCH": "2026-03-01T06:00:00.000000",
    "MEAN_MOTION": 15.12345678,
    "ECCENTRICITY": 0.0012345,
    "INCLINATION": 97.4,
    "RA_OF_ASC_NODE": 120.25,
    "ARG_OF_PERICENTER": 80.5,
    "MEAN_ANOMALY": 279.75,
    "EPHEMERIS_TYPE": 0,
    "CLASSIFICATION_TYPE": "U",
    "NORAD_CAT_ID": 70001,
    "ELEMENT_SET_NO": 999,
    "REV_AT_EPOCH": 1234,
    "BSTAR": 0.00021234,
    "MEAN_MOTION_DOT": 0.0,
    "MEAN_MOTION_DDOT": 0.0,
}
ECCENTRIC = LOW | {
    "OBJECT_NAME": "BETA [DTC]",
    "NORAD_CAT_ID": 42,
    "EPOCH": "2026-03-02T18:00:00.864000",
    "MEAN_MOTION": 2.00612345,
    "ECCENTRICITY": 0.72,
    "INCLINATION": 63.4,
    "BSTAR": -0.000011,
}
STATIONARY = LOW | {
    "OBJECT_NAME": "1 GAMMA",
    "NORAD_CAT_ID": 182345,
    "EPOCH": "2026-02-27T12:00:00.000000",
    "MEAN_MOTION": 1.00271234,
    "INCLINATION": 0.05,
    "BSTAR": 0.0,
}
SATELLITES = [LOW, ECCENTRIC, STATIONARY]
NAMES = ("ALPHA 1", "BETA [DTC]", "1 GAMMA")
NUMBERS = (70001, 42, 182345)

TARGETS_CSV = "name,lat,lon,pop\nSão Paulo,-23.55,-46.63,12.5\nOslo,59.91,10.75,0.75\n"
COSTS_CSV = "name,norad_cat_id,cost\nBETA [DTC],42,2.5\nALPHA 1,70001,1.5\n1 GAMMA,182345,3\n"
SENSORS_CSV = (
    "name,norad_cat_id,half_angle_deg,swath_km,min_sun_elevation_deg,targets_per_step\n"
    "alpha*,,,290.5,10,\nBETA [DTC],,7.5,,,2\n,182345,3.25,,-6.5,\n"
)


def signed(line):
    """The first 68 columns of a TLE line, and their checksum."""
    body = line[:68]
    return body + str((sum(int(c) for c in body if c.isdigit()) + body.count("-")) % 10)


def tle_lines(s):
    number = s["NORAD_CAT_ID"]
    code = f"{number:05d}"
    if number > 99_999:
        code = "ABCDEFGHJKLMNPQRSTUVWXYZ"[number // 10_000 - 10] + code[2:]
    epoch = datetime.fromisoformat(s["EPOCH"])
    day = (epoch - datetime(epoch.year, 1, 1)) / timedelta(days=1) + 1
    digits, exponent = f"{s['BSTAR']: .4e}".replace(".", "").split("e")
    return [
        s["OBJECT_NAME"],
        signed(
            f"1 {code}U 24001A   {epoch:%y}{day:012.8f}  .00000000  00000+0 "
            f"{digits}{int(exponent) + 1:+d} {s['EPHEMERIS_TYPE']}  999"
        ),
        signed(
            f"2 {code} {s['INCLINATION']:8.4f} {s['RA_OF_ASC_NODE']:8.4f} "
            f"{round(s['ECCENTRICITY'] * 1e7):07d} {s['ARG_OF_PERICENTER']:8.4f} "
            f"{s['MEAN_ANOMALY']:8.4f} {s['MEAN_MOTION']:11.8f} 1234"
        ),
    ]


def as_tle(satellites):
    return "".join(f"{line}\n" for s in satellites for line in tle_lines(s))


def as_json(satellites):
    return json.dumps(satellites, indent=1)


def as_csv(satellites):
    rows = [satellites[0].keys(), *(s.values() for s in satellites)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def as_kvn(satellites):
    units = {"MEAN_MOTION": " [rev/day]", "INCLINATION": " [deg]", "BSTAR": " [1/ER]"}
    return "".join(
        "CCSDS_OMM_VERS = 2.0\nCOMMENT made up, with x = 1\n\n"
        + "".join(f"{k:<20} = {v}{units.get(k, '')}\n" for k, v in s.items())
        for s in satellites
    )


def as_xml(satellites):
    def block(tag, items):
        return f"<{tag}>\n" + "".join(f"<{k}>{v}</{k}>\n" for k, v in items) + f"</{tag}>\n"

    messages = "".join(
        '<omm id="CCSDS_OMM_VERS" version="2.0"><header/><body><segment>\n'
        + block("metadata", items[:2])
        + f"<data>{block('meanElements', items[2:9])}{block('tleParameters', items[9:])}</data>\n"
        + "</segment></body></omm>\n"
        for items in (list(s.items()) for s in satellites)
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{messages}</ndm>\n'


OMM_FORMS = {"json": as_json, "csv": as_csv, "kvn": as_kvn, "xml": as_xml}
ORBIT_FORMS = {"tle": as_tle, **OMM_FORMS}


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates} if kind else None
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def box_ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]
