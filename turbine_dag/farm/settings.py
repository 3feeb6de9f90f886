"""Settings that concern the whole farm."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from turbine_dag.section import Section


class FarmSettings(Section):
    """The site."""

    heading = "farm"
    cosmetic = ("name", "currency")

    name: str = "Wind farm"
    """The report's title."""
    currency: str = "€"
    """Shown after sums of money. The default costs are EDP's, in euros."""
    timezone: str = "UTC"
    """The site's local zone, for shifts and the hour of day. Tables are always in UTC."""
    train_until: date | None = None
    """No model or baseline learns from this day or later."""
    turbine_names: dict[str, str] = Field(default_factory=dict)
    """Spellings found in the files, each with the turbine's name, where matching needs help."""

    @field_validator("timezone")
    @classmethod
    def _zone_exists(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is no time zone; use a name like Europe/Lisbon") from None
        return name

    @property
    def training_end(self) -> datetime | None:
        """The first instant that nothing may learn from."""
        return datetime.combine(self.train_until, time(), UTC) if self.train_until else None
