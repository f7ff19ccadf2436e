"""Reformulations of a program. Each is a `Reduction`."""
