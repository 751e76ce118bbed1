"""From estimates to errors, and from errors to summaries with intervals."""
