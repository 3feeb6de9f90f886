"""Tables of any shape to our rows."""
