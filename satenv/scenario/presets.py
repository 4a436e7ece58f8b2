"""The registered ids. Each is a set of keywords for the one environment."""

from typing import Any

import gymnasium

from satenv.errors import InputError, suggestion

_ATMOSPHERE = {
    "objective": "mse",
    "budget": 25.0,
    "constellation": "60:240/12/1",
    "half_angle_deg": 60.0,
    "horizon": 100,
}
_NARROW = {"constellation": "75:240/12/1", "half_angle_deg": 30.0}

PRESETS: dict[str, dict[str, Any]] = {
    "SatSelect-v0": _ATMOSPHERE,
    "SatSelectCoverage-v0": {
        **_NARROW,
        "objective": "coverage",
        "min_fraction": 0.7,
        "horizon": 100,
    },
    "SatSelectRobust-v0": {**_NARROW, "objective": "robust", "budget": 15.0, "horizon": 50},
    "SatSelectOps-v0": {
        **_ATMOSPHERE,
        "battery_use": 0.25,
        "outage_probability": 0.001,
        "alert_probability": 0.004,
        "terminate_at_horizon": True,
    },
}


def preset_of(env_id: str) -> str:
    """The preset of an id, which may be written "satenv:SatSelect-v0"."""
    preset = str(env_id).removeprefix("satenv:")
    if preset not in PRESETS:
        raise InputError(f"Unknown environment {env_id!r}. {suggestion(preset, PRESETS)}")
    return preset


def register() -> None:
    for env_id in PRESETS:
        gymnasium.register(
            env_id,
            entry_point="satenv.env:SatSelectEnv",
            vector_entry_point="satenv.vector:SatSelectVectorEnv",
            kwargs={"preset": env_id},
        )
