"""The Dagster definitions of the farm that the TURBINE_DAG_FARM variable names."""

from .adapter.scope import Scope
from .deployment import definitions_of

defs = definitions_of(Scope.from_environment())
