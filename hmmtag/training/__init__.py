"""Every trainer produces counts, and one estimator turns counts into a model."""
