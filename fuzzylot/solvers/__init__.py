"""From a crisp program to an answer. Start at `plan`."""
