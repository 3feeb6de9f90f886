"""Wind turbine predictive maintenance: exports in, a checked lake and a watchlist out."""
