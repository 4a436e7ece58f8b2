"""The forecast and the sky, each a function of the episode's key, the target and the time."""

from satenv.jit import B1, F1, I1, inlined, kernel, streams
from satenv.tasks.imaging.requests import FORECAST, SKY

FORECAST_S = 7200.0  # for which one chance holds
CONCENTRATION = 0.8 + 0.9  # a + b of the chances' Beta(a, b), whatever their mean
USUAL_CLEAR_SKY = 0.8 / CONCENTRATION


@kernel
def fill_chances(key: int, mean: float, target: I1, period: I1, out: F1) -> None:
    """The chance of a clear sky at each target in each period, by Jöhnk's method for Beta(a, b).

    For uniform u and v, x = u^(1/a) and y = v^(1/b) give x / (x + y), if x + y ≤ 1.
    """
    forecast_stream = streams.substream(key, FORECAST)
    for i in range(len(out)):
        stream = streams.substream(streams.substream(forecast_stream, target[i]), period[i])
        x, y = 1.0, 0.0  # a chance of 1, if there are no clouds
        draw = 0
        while mean < 1 and (draw == 0 or not 0 < x + y <= 1):
            x = streams.uniform(stream, draw) ** (1 / (mean * CONCENTRATION))
            y = streams.uniform(stream, draw + 1) ** (1 / ((1 - mean) * CONCENTRATION))
            draw += 2
        out[i] = x / (x + y)


@inlined
def is_clear(key: int, target: int, step: int, chance: float) -> bool:
    """The sky over a target in a step, which is the same for every satellite."""
    stream = streams.substream(streams.substream(key, SKY), step)
    return streams.uniform(stream, target) < chance


@kernel
def fill_skies(key: int, target: I1, step: I1, chance: F1, out: B1) -> None:
    for i in range(len(out)):
        out[i] = is_clear(key, target[i], step[i], chance[i])
