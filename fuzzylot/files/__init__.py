"""Reading problems and tables as people save them, and writing results."""
