"""The window of render_mode="human"."""

import time

import numpy as np
from matplotlib import pyplot
from numpy.typing import NDArray


class Window:
    """Shows frames no faster than one each `interval_s`. With no screen it shows nothing."""

    def __init__(self, image: NDArray[np.uint8], interval_s: float) -> None:
        self._figure = pyplot.figure(figsize=(image.shape[1] / 100, image.shape[0] / 100), dpi=100)
        self._picture = self._figure.figimage(image)
        self._on_screen = self._figure.canvas.required_interactive_framework is not None
        self._interval_s = interval_s
        self._due = 0.0  # of the next frame, on the monotonic clock
        if self._on_screen:
            self._figure.show()

    def show(self, image: NDArray[np.uint8]) -> None:
        if self._on_screen and pyplot.fignum_exists(self._figure.number):
            self._picture.set_data(image)
            self._figure.canvas.draw()
            self._figure.canvas.flush_events()
            time.sleep(max(self._due - time.monotonic(), 0.0))
            self._due = time.monotonic() + self._interval_s

    def close(self) -> None:
        pyplot.close(self._figure)
