"""Load a battery, schedule its stages and run them."""
