"""From a name or a Python object to a function that any worker can call, with a hash of its code."""
