"""`coinpress check`: a method's contract, and a lower bound on the privacy that it really spends."""
