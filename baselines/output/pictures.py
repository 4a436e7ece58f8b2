"""Maps of policies at work, as a PNG or a GIF."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING

from baselines.evaluation.players import Entry, Player
from baselines.writing import atomic_write
from satenv import InputError
from satenv.env import SatSelectEnv
from satenv.errors import require_extra
from satenv.inputs import FilePath
from satenv.scenario import Scenario

if TYPE_CHECKING:
    from PIL import Image, ImageFont

# In pixels.
_TITLE_HEIGHT = 30
_TITLE_LEFT = 12
_TITLE_TOP = 10
_FONT_SIZE = 17
_GAP = 12  # between two maps

_MOST_GIF_FRAMES = 1000  # all are held in memory
_MOST_DECISIONS = 1_000_000
_AGILE_STEPS = 200  # decisions: those of a GIF, of which a PNG shows the middle one


def frames(
    scenario: Scenario, policies: Sequence[str], seed: int, steps: Sequence[int]
) -> Iterator[Image.Image]:
    """A Pillow image after each of the ascending `steps`, with the policies side by side."""
    require_extra("plot", "Rendering", "matplotlib", "cartopy")
    from matplotlib import font_manager
    from PIL import Image, ImageFont

    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans:bold"), _FONT_SIZE)
    players = [
        Player(Entry(name, name, scenario, scenario.keywords()), "rgb_array") for name in policies
    ]
    episodes = [filter(None, player.play(seed)) for player in players]
    for step in range(1, steps[-1] + 1):
        for episode in episodes:
            next(episode, None)  # an agile episode may have ended, and then its last picture stays
        if step in steps:
            maps = [Image.fromarray(player.world.render()) for player in players]
            yield _side_by_side(maps, policies, font)


def _side_by_side(
    maps: list[Image.Image], titles: Sequence[str], font: ImageFont.FreeTypeFont
) -> Image.Image:
    from PIL import Image, ImageDraw

    stride = maps[0].width + _GAP
    size = stride * len(maps) - _GAP, maps[0].height + _TITLE_HEIGHT
    sheet = Image.new("RGB", size, "white")
    for place, (title, image) in enumerate(zip(titles, maps, strict=True)):
        left = place * stride
        sheet.paste(image, (left, _TITLE_HEIGHT))
        ImageDraw.Draw(sheet).text((left + _TITLE_LEFT, _TITLE_TOP), title, "black", font)
    return sheet


def middle_step(scenario: Scenario) -> int:
    return (_usual_steps(scenario) + 1) // 2


def _usual_steps(scenario: Scenario) -> int:
    return scenario.horizon if scenario.selects else _AGILE_STEPS


def save_picture(
    path: FilePath, scenario: Scenario, policies: Sequence[str], seed: int, step: int | None = None
) -> None:
    """A PNG of one step, by default the middle one, or a GIF up to a step, by default the last."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".gif"):
        raise InputError(f"{path}: a picture's name must end in .png or .gif.")
    if not 1 <= len(policies) <= 2:
        raise InputError("Give one policy, or two to draw side by side.")
    is_gif = suffix == ".gif"
    if step is None:
        step = _usual_steps(scenario) if is_gif else middle_step(scenario)
    last = scenario.horizon if scenario.selects else _MOST_DECISIONS
    if is_gif:
        last = min(last, _MOST_GIF_FRAMES)
    if not 1 <= step <= last:
        raise InputError(f"The step is {step}. Give --step from 1 to {last}.")
    with atomic_write(path, "wb") as file:
        if is_gif:
            _write_gif(frames(scenario, policies, seed, range(1, step + 1)), file)
        else:
            next(frames(scenario, policies, seed, [step])).save(file, "PNG", optimize=True)


def _write_gif(images: Iterator[Image.Image], file: IO[bytes]) -> None:
    from PIL.Image import Quantize

    # A palette for each frame, by a method that keeps the rare colours of small marks.
    first, *rest = (image.quantize(method=Quantize.FASTOCTREE) for image in images)
    duration_ms = 1000 // SatSelectEnv.metadata["render_fps"]
    first.save(file, "GIF", save_all=True, append_images=rest, duration=duration_ms, loop=0)
