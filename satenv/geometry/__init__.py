"""Where satellites and the Sun are, and who sees what."""

from satenv.geometry.angles import angles_between
from satenv.geometry.geodesy import normals, surface_points_km
from satenv.geometry.passes import Points
from satenv.geometry.propagation import EARTH_RAD_S, Propagator

__all__ = ["EARTH_RAD_S", "Points", "Propagator", "angles_between", "normals", "surface_points_km"]
