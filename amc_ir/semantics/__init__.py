"""One forward pass: what each instruction means, the table of draws, and the policy of the iterator."""
