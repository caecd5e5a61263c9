"""What a user gives as a target, turned into laws that the checks can use."""
