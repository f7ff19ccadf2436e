"""HiGHS: the back end for linear and mixed-integer linear programs."""
