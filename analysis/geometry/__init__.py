"""Where a site lies from a source, and when waves reach it."""
