"""`--sensitivity`: the elasticity of each outcome's probability in each parameter of a draw."""
