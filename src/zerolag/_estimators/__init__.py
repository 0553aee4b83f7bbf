"""The scikit-learn face: a file for each estimator, and what they share."""
