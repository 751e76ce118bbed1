"""`coinpress bench`. Each benchmark yields lines of text, with its time as a ratio within one run."""
