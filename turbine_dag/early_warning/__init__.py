"""Early warning: which component is drifting from its normal behaviour, and how sure that is."""
