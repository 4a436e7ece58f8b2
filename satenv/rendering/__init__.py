"""Maps of a simulation. matplotlib is imported only when the first one is drawn."""

from typing import Any

RENDER_METADATA: dict[str, Any] = {"render_modes": [], "render_fps": 10}


class Display:
    def __init__(self, mode: str | None) -> None:
        self.mode = mode

    def render(self, view: Any) -> Any:
        return None

    def close(self) -> None:
        pass
