"""What every family runs on: the driver, the workers, the calling of subjects, batteries and suites."""
