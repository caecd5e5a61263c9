"""The built-in subjects: ordinary functions and small classes that are useful by themselves."""
