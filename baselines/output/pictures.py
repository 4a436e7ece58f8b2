"""Maps of policies at work, as a PNG or a GIF."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from baselines.evaluation.players import Entry, Player
from baselines.writing import atomic_write
from satenv import InputError
from satenv.env import SatSelectEnv
from satenv.errors import require_extra
from satenv.inputs import FilePath
from satenv.scenario import Scenario

_TITLE_HEIGHT, _GAP = 30, 12
_MOST_GIF_FRAMES = 1000  # all are held in memory


def frames(
    scenario: Scenario, policies: Sequence[str], seed: int, steps: Sequence[int]
) -> Iterator[Any]:
    """A Pillow image after each of the ascending `steps`, with the policies side by side."""
    require_extra("plot", "Rendering", "matplotlib", "cartopy")
    from matplotlib import font_manager
    from PIL import Image, ImageDraw, ImageFont

    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans:bold"), 17)
    players = [
        Player(Entry(name, name, scenario, scenario.keywords()), "rgb_array") for name in policies
    ]
    episodes = [filter(None, player.play(seed)) for player in players]
    for step, _ in zip(range(1, steps[-1] + 1), zip(*episodes, strict=True), strict=False):
        if step in steps:
            maps = [Image.fromarray(player.world.render()) for player in players]
            stride = maps[0].width + _GAP
            sheet = Image.new(
                "RGB", (stride * len(maps) - _GAP, maps[0].height + _TITLE_HEIGHT), "white"
            )
            for place, (name, one) in enumerate(zip(policies, maps, strict=True)):
                sheet.paste(one, (place * stride, _TITLE_HEIGHT))
                ImageDraw.Draw(sheet).text((place * stride + 12, 10), name, "black", font)
            yield sheet


def save_picture(
    path: FilePath, scenario: Scenario, policies: Sequence[str], seed: int, step: int | None = None
) -> None:
    """A PNG of one step, by default the middle one, or a GIF up to a step, by default the last."""
    kind = Path(path).suffix.lower()
    if kind not in (".png", ".gif"):
        raise InputError(f"{path}: a picture's name must end in .png or .gif.")
    if not 1 <= len(policies) <= 2:
        raise InputError("Give one policy, or two to draw side by side.")
    if step is None:
        step = scenario.horizon if kind == ".gif" else (scenario.horizon + 1) // 2
    last = min(scenario.horizon, _MOST_GIF_FRAMES) if kind == ".gif" else scenario.horizon
    if not 1 <= step <= last:
        raise InputError(f"The step is {step}. Give --step from 1 to {last}.")
    with atomic_write(path, "wb") as file:
        images = frames(scenario, policies, seed, range(1 if kind == ".gif" else step, step + 1))
        if kind == ".png":
            next(images).save(file, "PNG", optimize=True)
        else:
            from PIL.Image import Quantize

            # A palette for each frame, by a method that keeps the rare colours of small marks.
            first, *rest = (image.quantize(method=Quantize.FASTOCTREE) for image in images)
            duration_ms = 1000 // SatSelectEnv.metadata["render_fps"]
            first.save(file, "GIF", save_all=True, append_images=rest, duration=duration_ms, loop=0)
