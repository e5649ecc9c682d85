"""The decision process of `--adversary past`, over the abstract states of a suspended pass.

preparation  the program as the builders run it
inputs       each choice as an `Input` of a register
machine      a pass that is suspended at each draw, input and tick
graph        its states, with parts of inputs for actions and cells of draws for transitions
arrays       that graph as a `DecisionProcess` for each outcome and side
blame        what keeps its two values apart
explorer     growing it, and cutting it finer
strategy     the table of a strategy
search       that builder, and the native one
reactions    simple strategies, for programs with too many states
"""
