"""One folder for each family of subjects, with its claim, experiment, data, checks and figures."""
