"""The public functions. They check arguments and join the layers below."""
