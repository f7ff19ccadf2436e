"""Fuzzy goal programming: the back ends for programs with goals."""
