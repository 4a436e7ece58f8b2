"""World maps of an environment. matplotlib is imported only when the first one is drawn."""

from typing import TYPE_CHECKING, Any

import gymnasium

from satenv.errors import require_extra
from satenv.rendering.earth import earth_picture

if TYPE_CHECKING:
    from satenv.rendering.window import Window

__all__ = ["earth_picture"]

RENDER_METADATA: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": 10}


class Display:
    """Renders in one of Gymnasium's modes."""

    def __init__(self, mode: str | None) -> None:
        self._mode = mode
        self._map: Any = None
        self._window: Window | None = None

    def __reduce__(self) -> tuple[type, tuple[str | None]]:
        return type(self), (self._mode,)

    def new_picture(self, view: Any) -> Any:
        """What has the method `draw(view)`."""
        from satenv.rendering.world_map import WorldMap

        return WorldMap(view.simulation.mission)

    def render(self, view: Any) -> Any:
        if self._mode is None:
            gymnasium.logger.warn('Nothing is drawn. Pass render_mode="rgb_array" or "human".')
            return None
        if self._map is None:
            require_extra("plot", "Rendering", "matplotlib", "cartopy")
            self._map = self.new_picture(view)
        image = self._map.draw(view)
        if self._mode == "rgb_array":
            return image
        if self._window is None:
            from satenv.rendering.window import Window

            self._window = Window(image, 1 / RENDER_METADATA["render_fps"])
        self._window.show(image)
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
        self._map = self._window = None
