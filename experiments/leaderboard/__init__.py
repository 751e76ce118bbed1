"""`coinpress leaderboard`: every method on the settings of `configs/leaderboard.yaml`, ranked and audited."""
