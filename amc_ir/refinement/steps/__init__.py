"""The steps of refinement. Each is a function of the `OpenTrials`, and settles what it can."""
