"""One run of a site: the event loop, the meter, the bill and the service to drivers."""
