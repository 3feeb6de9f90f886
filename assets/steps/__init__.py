"""One module for each part of the graph; each is found by its presence here."""
