"""Wrong versions of the simulators, kernels, rules, integrators and estimators, which their checks must catch."""
