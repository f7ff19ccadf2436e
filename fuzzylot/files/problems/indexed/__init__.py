"""Sets and indexed keys: their spelling, their members, their data and their bounds."""
