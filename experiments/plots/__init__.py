"""Pictures. They read stored results and never run an estimator."""
