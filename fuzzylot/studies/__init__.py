"""Work that takes several solves: comparisons, reproductions, sweeps and sensitivities."""
