"""The tuning for real tables: find where each column lies, then release the moments there."""
