"""Outside generators, files and pipes, as blocks of words."""
