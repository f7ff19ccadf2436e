"""Models, checked problem statements, and their lift into Pyomo."""
