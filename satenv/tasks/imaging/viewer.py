"""The order book on the map: which requests are open, fulfilled or expired."""

from collections.abc import Mapping
from typing import Any

from satenv.geometry import geodesy
from satenv.tasks.base.state import Decision
from satenv.tasks.base.viewer import Layer, Marks, Viewer
from satenv.tasks.imaging.state import ImagingState


class ImagingViewer(Viewer):
    """For the imaging task."""

    layers = (
        Layer("expired", "o", "#882255", size=1.2),
        Layer("fulfilled", "o", "#009E73", size=1.8),
        Layer("open", "o", "#E69F00", size=1.8),
    )

    def marks(self, state: ImagingState, decision: Decision) -> list[Marks]:
        book = state.book
        latitude_deg, longitude_deg, _ = state.target_table
        places = geodesy.normals(latitude_deg, longitude_deg)[book.requests.target]
        now_s = decision.clock["step"].item() * state.step_s
        is_past_deadline = book.requests.deadline_s <= now_s
        is_released = book.requests.release_s < now_s + state.step_s
        is_expired = book.wanted & is_past_deadline
        is_fulfilled = book.fulfilled_by >= 0
        is_open = book.wanted & is_released & ~is_past_deadline
        return [(places[flags], None) for flags in (is_expired, is_fulfilled, is_open)]

    def caption(self, state: ImagingState, info: Mapping[str, Any]) -> list[str]:
        is_fulfilled = state.book.fulfilled_by >= 0
        value = state.book.requests.value[is_fulfilled].sum()
        return [f"{is_fulfilled.sum():,} fulfilled, worth {value:,.1f}"]
