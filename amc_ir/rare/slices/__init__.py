"""Programs without what cannot bear on an outcome."""
