"""The experiments on generators, whose checks accumulate over a stream on several threads."""
