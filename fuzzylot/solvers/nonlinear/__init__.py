"""IPOPT with enumeration: the back end for smooth nonlinear programs."""
