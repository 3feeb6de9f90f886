import re
from typing import Any, Literal

from pydantic import ConfigDict, Field, HttpUrl, TypeAdapter, ValidationError, model_validator

from turbine_dag.section import Section

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]

VARIABLE = re.compile(r"\$\{(\w+)\}")
_SCHEME = re.compile(r"[a-z][a-z0-9]*://\S", re.IGNORECASE)


class AutomationSettings(Section):
    """Running unattended."""

    model_config = ConfigDict(hide_input_in_errors=True)

    heading = "automation"
    cosmetic = (
        "settle_seconds",
        "silent_hours",
        "webhook_url",
        "notify",
        "weekly_digest",
        "keep_runs_days",
    )

    settle_seconds: float = Field(60, ge=0)
    """The sensor loads a file once it has not changed for this long."""
    silent_hours: float = Field(48, gt=0)
    """A turbine has gone silent when its data ends this long before the other turbines', and the
    farm when all its data ends this long ago."""
    webhook_url: HttpUrl | str | None = Field(None, repr=False)
    """Where to post each new alert and problem, as JSON."""
    notify: tuple[str, ...] = Field((), repr=False)
    """More addresses to tell: webhooks of Slack, Teams, Discord or Google Chat, or `mailtos://`
    for e-mail. In any address, `${NAME}` stands for that environment variable."""
    weekly_digest: Weekday | None = None
    """The day on which to send the watchlist, such as "monday"."""
    keep_runs_days: float = Field(30, gt=0, le=36_500)
    """Dagster forgets older runs, except the latest of each asset and partition."""

    @model_validator(mode="before")
    @classmethod
    def _check_addresses(cls, values: Any) -> Any:
        """Not left to the fields, whose errors would show the address with its secret."""
        if not isinstance(values, dict):
            return values
        notify = values.get("notify", ())
        notify = notify if isinstance(notify, list | tuple) else [notify]
        for number, address in enumerate(notify, 1):
            if not (_has_variable(address) or _SCHEME.match(str(address))):
                raise ValueError(
                    f"address {number} of `notify` is not a URL. Give it whole, in quotes, "
                    "starting with https:// or mailtos://"
                )
        webhook = values.get("webhook_url")
        if webhook is not None and not _has_variable(webhook):
            try:
                webhook = TypeAdapter(HttpUrl).validate_python(webhook)
            except ValidationError as error:
                why = error.errors()[0]["msg"].removeprefix("Input should be a valid URL, ")
                raise ValueError(
                    f"`webhook_url` is not a web address ({why}). Give it whole, starting with "
                    "https://"
                ) from None
        return values | {"notify": notify, "webhook_url": webhook}


def _has_variable(address: object) -> bool:
    return isinstance(address, str) and bool(VARIABLE.search(address))
