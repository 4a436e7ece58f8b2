"""What the tables say of how a user's model decides, and of its training."""

from typing import Any

from baselines.external.normalisation import is_stable_baselines

ALONE = "The network decides alone."


def learning_of(model: Any, decides: str, reward: str = "a reward that it does not record") -> str:
    """The model's own attribute `learning`, or what a Stable-Baselines3 model tells, or nothing."""
    if isinstance(text := getattr(model, "learning", None), str):
        return text
    if not is_stable_baselines(model):
        return ""
    if not model.num_timesteps:
        return f"{decides} It is untrained."
    return f"{decides} It was trained for {model.num_timesteps:,} samples on {reward}."
