"""Several parameters at once: χ over a window, eigencurves, and where they meet."""
