"""Whether sets that were taken for one satellite's can really be so."""

import math

import numpy as np
from numpy.typing import NDArray
from sgp4.earth_gravity import wgs72

_SAME_PLACE_DEG = 0.1  # two fits of one orbit at one epoch agree to this
_PLANE_DEG_PER_DAY = 0.2
_MOTION_SHARE = 0.0002  # at one epoch
_MOTION_SHARE_PER_DAY = 0.02  # a re-entry changes the mean motion fast
_TRACK_DEG_PER_DAY = 10.0
_TRACK_DEG_PER_DAY_SQUARED = 200.0  # so that after a day any phase passes


def other_orbits(owners: NDArray[np.int64], elements: NDArray[np.void]) -> NDArray[np.intp]:
    """Sets that drift, drag and manoeuvres cannot have made of their satellite's set before.

    The earlier set is carried forward with the secular drift of the node under J₂,
    dΩ/dt = −(3/2) n J₂ cos i / p², where p = a (1 − e²) is in Earth radii.
    """
    epochs = elements["epoch_day"] + elements["epoch_fraction"]
    order = np.lexsort((epochs, owners))
    follows = np.diff(owners[order]) == 0
    earlier, later = order[:-1][follows], order[1:][follows]
    old, new = elements[earlier], elements[later]
    days = epochs[later] - epochs[earlier]

    def change(field: str) -> NDArray[np.float64]:
        return np.asarray(new[field] - old[field])

    def mean(field: str) -> NDArray[np.float64]:
        return np.asarray(new[field] + old[field]) / 2

    rev_per_day = mean("mean_motion_rev_per_day")
    inclination_rad = np.radians(mean("inclination_deg"))
    cos_inclination = np.cos(inclination_rad)
    axis_earth_radii = (wgs72.xke / (rev_per_day * math.tau / 1440)) ** (2 / 3)
    oblateness = 1.5 * wgs72.j2 / (axis_earth_radii * (1 - mean("eccentricity") ** 2)) ** 2
    node_drift_deg = -360 * rev_per_day * days * oblateness * cos_inclination
    node_error_deg = _wrapped(change("raan_deg") - node_drift_deg)
    travelled_deg = 360 * rev_per_day * days - node_drift_deg * cos_inclination
    advance_deg = change("arg_perigee_deg") + change("mean_anomaly_deg")
    track_error_deg = _wrapped(advance_deg + node_error_deg * cos_inclination - travelled_deg)

    plane_limit_deg = _SAME_PLACE_DEG + _PLANE_DEG_PER_DAY * days
    node_limit_deg = plane_limit_deg + np.abs(node_drift_deg)
    motion_limit = _MOTION_SHARE + _MOTION_SHARE_PER_DAY * days
    track_limit_deg = _SAME_PLACE_DEG + days * (
        _TRACK_DEG_PER_DAY + days * _TRACK_DEG_PER_DAY_SQUARED
    )
    are_apart = (
        (np.abs(change("inclination_deg")) > plane_limit_deg)
        | (np.abs(node_error_deg * np.sin(inclination_rad)) > node_limit_deg)
        | (np.abs(change("mean_motion_rev_per_day")) > motion_limit * rev_per_day)
        | (np.abs(change("eccentricity")) > 5 * motion_limit)
        | (np.abs(track_error_deg) > track_limit_deg)
    )
    return np.asarray(later[are_apart])


def _wrapped(degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    return (degrees + 180) % 360 - 180
