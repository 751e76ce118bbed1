"""All that the privacy guarantee rests on: reading rows, clipping, noise and the budget.

Nothing here is tuned for accuracy, and no code of the library outside this folder reads a row.
"""
