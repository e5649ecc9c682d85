"""A forward pass that keeps an affine form beside each interval, for the trials that intervals leave open."""
