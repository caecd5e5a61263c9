import time

__version__ = "0.1.0"
IMPORTED_AT = time.time()  # a file that changes later may differ from the module in memory
