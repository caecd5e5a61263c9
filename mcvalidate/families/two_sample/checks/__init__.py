"""Checks of a new sampler against a reference. Given the pooled draws, any split of them is as likely."""
