"""A site's report and drawings."""
