"""What a scenario says: the site, its prices by the hour, its log, and its rival."""
