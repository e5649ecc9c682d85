"""The symbolic pass: a forward pass that keeps a term beside each interval, and a condition for each path.

For every run there are values of the variables under which each state that the run goes through has a path
condition that holds, and terms that give the run's values. So an outcome whose condition cannot hold is out
of reach. A value with no term is only known to lie in its interval, and gets a variable when it is used.
"""
