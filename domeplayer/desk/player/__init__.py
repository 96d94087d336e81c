"""How the server reaches the player: in its own process, or in one that it supervises."""
