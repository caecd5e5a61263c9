"""torch, JAX and ArviZ, which are too heavy for `make test`. `make test-libraries` requires them."""

import importlib
import os

import pytest


def library(name):
    """Where it is missing, the test is skipped, or fails under REQUIRE_LIBRARIES."""
    return importlib.import_module(name) if os.environ.get("REQUIRE_LIBRARIES") else pytest.importorskip(name)
