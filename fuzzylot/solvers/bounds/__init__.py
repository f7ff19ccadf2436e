"""What can be proved of a program over a box: ranges, lower bounds and convexity."""
