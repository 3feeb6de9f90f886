"""A fault within the hour, after Mammadov (2019), chapter 3, and scored at onset."""
