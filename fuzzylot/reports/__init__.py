"""Results for people: terminal, plots, HTML and LaTeX."""
