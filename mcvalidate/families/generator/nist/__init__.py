"""The fifteen tests of NIST SP 800-22 Rev. 1a, and what is made of them over many sequences."""
