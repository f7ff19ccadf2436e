"""Spatial branch and bound, by intervals and by SCIP, for what bounds and convexity leave unproved."""
