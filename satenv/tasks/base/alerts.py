"""The keywords of the tasks whose targets are measured with noise, and have alerts."""

from typing import ClassVar

from pydantic import Field

from satenv import limits
from satenv.tasks.base import spells
from satenv.tasks.base.task import Keywords, Setting, Share, Steps


class AlertKeywords(Keywords):
    """Noise and alerts, for every objective but imaging."""

    variable_keywords: ClassVar[tuple[str, ...]] = (
        "measurement_noise",
        "alert_probability",
        "alert_steps",
        "alert_weight",
    )
    space_keywords: ClassVar[tuple[str, ...]] = ("alert_notice",)

    measurement_noise: float = Field(2.0, ge=1e-6)
    """The variance of one measurement."""
    alert_probability: Share = 0.0
    """The chance that an alert begins, for each target and step."""
    alert_steps: Steps = 10
    """How many steps an alert lasts."""
    alert_weight: float = Field(10.0, ge=1, le=1e9)
    """The factor by which an alert raises its target's weight."""
    alert_notice: int = Field(0, ge=0, le=limits.MAX_HORIZON)
    """How many steps ahead an alert is announced."""

    def new_alerts(self, setting: Setting) -> spells.Spells:
        notice = min(self.alert_notice, setting.horizon)
        return spells.new_spells(
            setting.target_count, self.alert_probability, self.alert_steps, notice
        )
