"""From a sweep's settings to its trials, on this machine's cores or a cluster."""
