"""Where satellites and the Sun are, and who sees what."""

from satenv.geometry.geodesy import normals, surface_points_km
from satenv.geometry.passes import Points
from satenv.geometry.propagation import Propagator

__all__ = ["Points", "Propagator", "normals", "surface_points_km"]
