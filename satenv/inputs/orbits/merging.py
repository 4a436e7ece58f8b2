"""Whether sets that were taken for one satellite's can really be so."""

import math

import numpy as np
from numpy.typing import NDArray
from sgp4.earth_gravity import wgs72

_SAME_PLACE_DEG = 0.1  # two fits of one orbit at one epoch agree to this
_PLANE_DEG_PER_DAY = 0.2
_MOTION_SHARE = 0.0002, 0.02  # at one epoch, and more for each day: a re-entry changes it fast
_TRACK_DEG = 10.0, 200.0  # by day and by day squared, so that after a day any phase passes


def other_orbits(owners: NDArray[np.int64], elements: NDArray[np.void]) -> NDArray[np.intp]:
    """Sets that drift, drag and manoeuvres cannot have made of their satellite's set before."""
    epochs = elements["epoch_day"] + elements["epoch_fraction"]
    order = np.lexsort((epochs, owners))
    follows = np.diff(owners[order]) == 0
    earlier, later = order[:-1][follows], order[1:][follows]
    old, new, days = elements[earlier], elements[later], epochs[later] - epochs[earlier]

    def change(field: str) -> NDArray[np.float64]:
        return np.asarray(new[field] - old[field])

    def mean(field: str) -> NDArray[np.float64]:
        return np.asarray(new[field] + old[field]) / 2

    motion, tilt = mean("mean_motion_rev_per_day"), np.radians(mean("inclination_deg"))
    axis = (wgs72.xke / (motion * math.tau / 1440)) ** (2 / 3)  # in Earth radii
    oblateness = 1.5 * wgs72.j2 / (axis * (1 - mean("eccentricity") ** 2)) ** 2
    drift = -360 * motion * days * oblateness * np.cos(tilt)
    node = _wrapped(change("raan_deg") - drift)
    travelled = 360 * motion * days - drift * np.cos(tilt)
    track = change("arg_perigee_deg") + change("mean_anomaly_deg") + node * np.cos(tilt) - travelled
    plane = _SAME_PLACE_DEG + _PLANE_DEG_PER_DAY * days
    size = _MOTION_SHARE[0] + _MOTION_SHARE[1] * days
    apart = (
        (np.abs(change("inclination_deg")) > plane)
        | (np.abs(node * np.sin(tilt)) > plane + np.abs(drift))
        | (np.abs(change("mean_motion_rev_per_day")) > size * motion)
        | (np.abs(change("eccentricity")) > 5 * size)
        | (
            np.abs(_wrapped(track))
            > _SAME_PLACE_DEG + days * (_TRACK_DEG[0] + days * _TRACK_DEG[1])
        )
    )
    return np.asarray(later[apart])


def _wrapped(degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    return (degrees + 180) % 360 - 180
