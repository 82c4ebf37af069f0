"""Renderings of a spec itself: as a datasheet, as a map of its coverage, and as diagrams of its model."""
