"""What reading a file shows about it, beside its rows."""

from dataclasses import dataclass, field

from turbine_dag.reading.meaning.zones import Zone
from turbine_dag.reading.notes import Notes
from turbine_dag.reading.settings import DateOrder, DecimalMark, LogStyle, Stamps


@dataclass
class Findings:
    """What reading a file has shown so far."""

    notes: Notes = field(default_factory=Notes)
    rows: int = 0
    layouts: set[str] = field(default_factory=set)
    date_orders: set[DateOrder] = field(default_factory=set)
    decimals: set[DecimalMark] = field(default_factory=set)
    units: dict[str, str] = field(default_factory=dict)
    """Units that only the values showed."""
    without_unit: dict[str, str] = field(default_factory=dict)
    """The known columns that state no unit, each with its signal."""
    log_style: LogStyle | None = None
    """What its lines were taken for; None where no setting says it."""
    stamps_in_header: Stamps | None = None
    stamps: Stamps | None = None
    """What the times of SCADA or weather were taken to mark."""
    first_month: int = 0
    """The month of the year that its first row is in."""
    stated_zone: Zone | None = None
    uses_timezone: bool = False
    """Whether `timezone`, set or not, decided some row's time."""
    is_averaged: bool = False
    """Whether rows under 10 minutes apart were averaged."""
    signals: dict[str, tuple[str, str | None]] = field(default_factory=dict)
    """Each signal, known or not, with its label and unit in the file."""
