"""What a recurrence implies, in exact arithmetic: periods, lattices and equidistribution."""
