"""Many runs of a site: which cars to draw, how many, and in which processes."""
