"""Claims, results, reports, the verdict rule and the registry. It depends on no other layer."""
