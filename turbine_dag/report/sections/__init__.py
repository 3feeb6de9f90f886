"""One module for each part of the report; each is found by its presence here."""
