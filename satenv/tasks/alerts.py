"""The keywords of the tasks whose targets are measured with noise, and have alerts."""

from typing import ClassVar

from pydantic import Field

from satenv import limits
from satenv.tasks import spells
from satenv.tasks.task import Keywords, Setting, Share, Steps


class AlertKeywords(Keywords):
    """As docs/environments.md describes them."""

    variable_keywords: ClassVar[tuple[str, ...]] = (
        "measurement_noise",
        "alert_probability",
        "alert_steps",
        "alert_weight",
    )
    space_keywords: ClassVar[tuple[str, ...]] = ("alert_notice",)

    measurement_noise: float = Field(2.0, ge=1e-6)
    alert_probability: Share = 0.0
    alert_steps: Steps = 10
    alert_weight: float = Field(10.0, ge=1, le=1e9)
    alert_notice: int = Field(0, ge=0, le=limits.MAX_HORIZON)

    def new_alerts(self, setting: Setting) -> spells.Spells:
        notice = min(self.alert_notice, setting.horizon)
        return spells.new_spells(
            setting.target_count, self.alert_probability, self.alert_steps, notice
        )
