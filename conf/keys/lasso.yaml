# Apart from objective.yaml, which users' files include for constructors that have no such key.
lasso: 0.0 # Adds lasso·‖x‖₁.
