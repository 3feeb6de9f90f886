"""The weather before failures, after Reder et al. (2018), tested against control times."""
