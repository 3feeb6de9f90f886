"""Running with nobody watching: what is wrong, who is told, and the processes that stay up."""
