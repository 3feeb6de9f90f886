"""Settings for files that none describes yet: what `init` and `read` propose."""
