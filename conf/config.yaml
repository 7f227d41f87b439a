# One run. Change any key on the command line, or give it several values after -m.
# For a good model of your data with no further keys, add preset=fit.
# For a sparse one, add penalty=lasso or penalty=group_lasso, with penalty.strength.
# Three more keys may be typed. They are not set here, as a config of yours may have their names:
#   measure=FILE.py:NAME  a function of the point and the step, for curves of your own
#   point=auto            mean or last judges that point in place of the method's own
#   instance_seed=N       picks the generated instance and the held-out rows in place of seed
defaults:
  - _self_
  # A choice may bring other defaults for the groups above its own.
  - schedule: fixed
  - constraint: simplex
  - mirror: entropy
  - problem: l1
  - method: mirror_descent
  - worst_case: null
  - study: null

eta: auto # The base step size. auto is the theorem's choice.
eta_scale: 1.0 # Multiplies eta, to sweep around that choice.
steps: auto # The horizon T: 1000, or one pass over the rows when online.
dim: 100 # The dimension of a generated problem. Data brings its own.
seed: 0 # Picks the generated instance, a random start and the random draws.
mode: offline # offline, online or stochastic. For a portfolio the default is online.
batch_size: 32 # Rows a step, for mode=stochastic.
feedback: full # full or bandit.
start: center # center, random, optimum, a list, or a file such as another run's solution.csv.
tol: null # Offline: stop once gap_certified is at most this.
checkpoints: 40 # How many steps are measured, evenly in log t. Also a list of steps, or all.
reference: auto # Solve for the optimum: auto, solve (however large, and of your function) or none.
reference_seconds: 60 # How long mdrun's own solver may look for it.
optimum: null # Your own f*, which then gives the gap.
distance: null # Your own bound on D(x*, x_1), which then stands for R².
record: auto # Online on data: write rounds.csv and weights.csv. auto does so while they are small.
path: false # true keeps and draws the iterates of a run with dim ≤ 3.

output: outputs # All that is written goes here.
format: table # table or json.
workers: auto # Local processes for a sweep. auto is one for each core.
resume: false # Skip the runs that output already holds.
report: true # Draw a run's plot, or a sweep's report.

tracking:
  enabled: true
  uri: null # null is MLFLOW_TRACKING_URI, or else mlflow.db in output.
  experiment: null # null is MLFLOW_EXPERIMENT_NAME or _ID, or else mdrun.
