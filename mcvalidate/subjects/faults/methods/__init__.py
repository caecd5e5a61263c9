"""Wrong versions of the simulators, kernels, rules, integrators and estimators."""
