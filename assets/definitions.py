"""The Dagster definitions of the farm that the TURBINE_DAG_FARM variable names."""

from .deployment import definitions_of
from .scope import Scope

defs = definitions_of(Scope.from_environment())
