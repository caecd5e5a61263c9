"""What subjects are tested against: distributions, and integrands with known integrals."""
