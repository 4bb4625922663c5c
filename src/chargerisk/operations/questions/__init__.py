"""The operator's questions, and the results that answer them."""
