# Replay this run with: mdrun --config-path THIS_FOLDER
eta: auto
eta_scale: 1.0
steps: 20
dim: 3
seed: 0
mode: offline
batch_size: 32
feedback: full
start: center
tol: null
checkpoints: 4
reference: auto
reference_seconds: 60
optimum: null
distance: null
record: auto
path: false
output: lasso
format: table
workers: auto
resume: false
report: false
tracking:
  enabled: true
  uri: null
  experiment: null
schedule:
  _target_: mdrun.Smooth
  name: smooth
constraint:
  _target_: mdrun.Unconstrained
  name: unconstrained
mirror:
  _target_: mdrun.Euclidean
  name: euclidean
problem:
  ridge: 0.0
  lipschitz: null
  lasso: 0.5
  data: null
  columns: null
  drop: null
  missing: error
  na: null
  categorical: auto
  order: auto
  test: null
  guess: true
  header: auto
  delimiter: auto
  decimal: auto
  encoding: auto
  sheet: null
  label: null
  label_file: null
  standardize: false
  intercept: false
  _target_: mdrun.Squared
  samples: 1000
  name: squared
method:
  _target_: mdrun.MirrorDescent
  name: mirror_descent
