"""The paper's results, derived in SymPy. The numerics never import this; tests tie the two."""
