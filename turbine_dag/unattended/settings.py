from pydantic import Field, HttpUrl

from turbine_dag.section import Section


class AutomationSettings(Section):
    """Running unattended."""

    heading = "automation"
    cosmetic = ("settle_seconds", "silent_hours", "webhook_url")

    settle_seconds: float = Field(60, ge=0)
    """The sensor loads a file once it has not changed for this long."""
    silent_hours: float = Field(48, gt=0)
    """A turbine has gone silent when its data ends this long before the other turbines', and the
    farm when all its data ends this long ago."""
    webhook_url: HttpUrl | None = None
    """Where to post each new alert and failed run, as JSON."""
