"""The adversary that fixes its inputs in advance: the best choice that a search finds, and a bound on all."""
