"""Services that know no mathematics."""
