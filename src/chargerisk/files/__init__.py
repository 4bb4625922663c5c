"""The formats that users store: scenario files and cleaned logs."""
