"""The rating that power is screened with, so that later data changes nothing that is learnt."""

from datetime import datetime

from turbine_dag.ingest.catalogue import Catalogue
from turbine_dag.months import month_of


def rating_before(catalogue: Catalogue, end: datetime | None) -> float | None:
    """The farm's largest rating, as the months that are over by `end` show it."""
    if end is None:
        return catalogue.rated_power_kw
    month = month_of(end)
    pieces = (piece for history in catalogue.scada.values() for _, piece in history.pieces)
    shown = (piece.rated_power_kw or 0 for piece in pieces if piece.month < month)
    return round(max(shown, default=0), -1) or None
