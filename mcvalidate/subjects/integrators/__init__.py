"""Monte Carlo and quasi-Monte Carlo integration over a box, in any dimension."""
