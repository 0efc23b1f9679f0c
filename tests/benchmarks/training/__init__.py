"""Make the judge's model: ``python -m tests.benchmarks.training``. It hears the tuning audio alone."""
