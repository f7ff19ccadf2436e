"""The pipeline from a statement to results, for one scenario or many."""
