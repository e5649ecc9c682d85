"""Finding the interrupt handlers: the functions that hardware calls, although the program need not.

requests    what the user says of them
declared    those that the user names, or that an attribute, a vector table or a name gives away
inferred    those that only their effects give away
reentrance  those that may interrupt themselves
left_out    warnings on functions that are taken for none, and yet may bear on the program
search      reading the program with both kinds
placement   where they interrupt it
"""
