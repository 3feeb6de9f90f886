"""What each step depends on, and what is out of date."""
