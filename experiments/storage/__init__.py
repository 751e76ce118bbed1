"""What is kept on disk: a run's folder, and the cache of finished trials."""
