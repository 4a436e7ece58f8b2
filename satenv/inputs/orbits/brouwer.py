"""Brouwer's mean motion, which ephemeris type 2 holds, as Kozai's, which SGP4 is given.

The US Space Force's Astrodynamics Standards (TleDll) define type 0 as "Kozai mean motion" and
type 2 as "Brouwer mean motion". The sgp4 package takes every mean motion for Kozai's.
"""

import math

from sgp4.earth_gravity import wgs72

_ROUNDS = 8  # each gains over two digits


def kozai_motion(brouwer: float, eccentricity: float, inclination_deg: float) -> float:
    """The revolutions a day that SGP4's initialisation turns back into `brouwer`.

    That divides Kozai's by 1 + δ, where δ = ¾ J₂ (3 cos²i − 1) / (a² (1 − e²)^(3/2)). It is
    inverted here by fixed-point iteration.
    """
    cos_inclination = math.cos(math.radians(inclination_deg))
    oblateness = 0.75 * wgs72.j2 * (3 * cos_inclination**2 - 1) / (1 - eccentricity**2) ** 1.5
    kozai = brouwer
    for _ in range(_ROUNDS):
        axis_earth_radii = (wgs72.xke / (kozai * math.tau / 1440)) ** (2 / 3)
        delta = oblateness / axis_earth_radii**2
        if abs(delta) > 0.1:
            raise ValueError("the orbit runs deep through the Earth. Correct the eccentricity.")
        axis_earth_radii *= 1 - delta / 3 - delta**2 - 134 * delta**3 / 81
        kozai = brouwer * (1 + oblateness / axis_earth_radii**2)
    return kozai
