"""Pictures of policies at work."""

import numpy as np
from PIL import Image

from baselines.cli import main
from satenv.rendering.world_map import WIDTH


def test_a_gif_of_two_policies_side_by_side(tmp_path):
    words = ["--env", "SatSelectOps-v0", "--policy", "greedy", "--policy", "topk", "--step", "6"]
    for name in ("a.gif", "a.png"):
        assert main(["render", *words, "--out", str(tmp_path / name)]) == 0
    with Image.open(tmp_path / "a.gif") as gif, Image.open(tmp_path / "a.png") as png:
        assert gif.n_frames == 6
        assert gif.width > 2 * WIDTH
        gif.seek(5)
        assert np.abs(np.asarray(gif.convert("RGB"), int) - np.asarray(png)).max() <= 32
