"""Refinement of measures: the steps that bring the two ends of a trial's range together."""
