"""Run folders, MLflow and figures. They know nothing of how a result was computed."""
