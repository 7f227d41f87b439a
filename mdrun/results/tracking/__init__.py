"""Run folders into MLflow, and MLflow's UI on them. Only child processes import MLflow."""
