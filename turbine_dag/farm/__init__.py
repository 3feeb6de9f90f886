"""A farm's folder and the settings in its farm.toml."""
