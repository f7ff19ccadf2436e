"""Games of several players, solved through ordinary solves of each player's own problem. No solver knows of them."""
