"""What is known of a value: integers, floats, pointers and memory."""
