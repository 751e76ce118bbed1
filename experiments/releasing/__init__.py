"""`coinpress estimate`: from a user's table to its private statistics, as text, JSON or CSV."""
