"""The public functions, one module each. They check arguments and join the layers below."""
