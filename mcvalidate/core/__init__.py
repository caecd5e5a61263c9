"""Protocols, results, the verdict rule, null laws and the registry. Depends on nothing else here."""
