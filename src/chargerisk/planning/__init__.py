"""The operator's questions: what a site needs, and what it should charge."""
