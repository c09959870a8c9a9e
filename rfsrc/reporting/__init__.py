"""A study's report: one HTML file, in the order of the TRIPOD+AI checklist."""
