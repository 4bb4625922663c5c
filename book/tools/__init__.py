"""The scripts behind `make book`, `make figure` and `make pdf`."""
