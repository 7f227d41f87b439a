# The names that 0.3.0 released. test_released_names.py checks that none goes.
# The members are those that the manual documents, with their arguments if they are methods.
signatures:
  Accelerated: restart
  AdaGrad: ''
  AdaHedge: switches
  Adaptive: ''
  Backtracking: ''
  Box: lower upper
  Burg: ''
  Constraint: ''
  Custom: function * smoothness ridge lasso lipschitz
  CustomLoss: function features labels * steepest curvature samples free_intercept ridge lasso lipschitz
  CustomMethod: function
  CustomSchedule: function
  Design: features * ridge lasso lipschitz
  DualAveraging: ''
  Entropy: ''
  Euclidean: ''
  Fixed: ''
  FixedShare: switches share
  FollowLeader: ''
  Game: features * ridge lasso lipschitz
  GameMethod: ''
  Hinge: features labels * samples free_intercept ridge lasso lipschitz
  Huber: features labels * delta ridge lasso lipschitz samples free_intercept
  HuberSum: data * smoothness ridge lasso lipschitz
  InvSqrt: ''
  L1: features labels * center free_intercept ridge lasso lipschitz
  L1Ball: radius
  L2Ball: radius
  Linear: features * adversary ridge lasso lipschitz
  Logistic: features labels * samples free_intercept ridge lasso lipschitz
  LpNorm: p
  Mahalanobis: matrix
  MaxAffine: features labels * center ridge lasso lipschitz
  MdrunError: null
  Method: ''
  MirrorDescent: ''
  MirrorMap: ''
  MirrorProx: ''
  Optimistic: ''
  Orthant: ''
  PNorm: p
  Pinball: features labels * quantile ridge lasso lipschitz samples free_intercept
  Poisson: features labels * ridge lasso lipschitz samples free_intercept
  Portfolio: features * prices fee samples ridge lasso lipschitz
  Problem: '* ridge lasso lipschitz'
  Result: null
  Run: null
  Schedule: ''
  Simplex: radius
  Smooth: ''
  Spectrahedron: radius
  Squared: features labels * samples free_intercept ridge lasso lipschitz
  StronglyConvex: ''
  SweepResult: null
  Tsallis: ''
  Unconstrained: ''
  VonNeumann: ''
  WorkingSet: ''
  WorstCase: theorem horizon
  load: folder
  solve: problem constraint mirror schedule method * eta eta_scale steps dim seed mode batch_size
    feedback start tol checkpoints reference reference_seconds optimum distance path
  solve_many: problem constraint mirror schedule method * etas steps dim seed mode batch_size feedback
    start tol checkpoints reference reference_seconds optimum distance path
  stress: constraint mirror schedule method * eta eta_scale functions G L budget steps dim seed mode
    batch_size feedback start tol checkpoints reference reference_seconds optimum distance path
  sweep: ''
subclasses:
  Problem: Custom CustomLoss Design Game Hinge Huber HuberSum L1 Linear Logistic MaxAffine Pinball
    Poisson Portfolio Squared WorstCase
  Constraint: Box L1Ball L2Ball Orthant Simplex Spectrahedron Unconstrained
  MirrorMap: Burg Entropy Euclidean Mahalanobis PNorm Tsallis VonNeumann
  Schedule: Adaptive Backtracking CustomSchedule Fixed InvSqrt Smooth StronglyConvex
  Method: Accelerated AdaGrad AdaHedge CustomMethod DualAveraging FixedShare FollowLeader GameMethod
    MirrorDescent MirrorProx Optimistic WorkingSet
members:
  Problem:
    evaluate: x
    gradient_bound: norm per_row
    smoothness: norm
    minimizer: ''
  Constraint:
    project: y
    minimizer: cost
    farthest: x
    squared_diameter: dim
    conditions: cvxpy x
    bounded: null
  MirrorMap:
    potential: x
    to_dual: x
    from_dual: theta
    squared_radius: start
    largest_divergence: ''
    divergence: x y
    step: x v
    project: y
    'on': constraint
    norm: null
    alpha: null
    sets: null
  Schedule:
    rate: t
  Method:
    iterate: run
    bound: run t
    reports: null
    composite: null
  Run:
    start: null
    dim: null
    steps: null
    rng: null
    eta: null
    rate: t
    G: null
    R2: null
    alpha: null
    L: null
    step: x v weight
    value: null
    optimum: null
    evaluate: x rows
    rows: null
    features: null
    report: x
    log: ''
    constraint: null
    mirror: null
    opponent: null
  opponent:
    start: null
    dim: null
    R2: null
    step: ''
  LpNorm:
    primal: x
    dual: rows
    dual_of_signs: dim
  Result:
    metrics: null
    steps: null
    curves: null
    elapsed: null
    solution: null
    theorem: null
    notes: null
    violations: null
    opponent: null
    path: null
    logged: null
    instance: null
    to_frame: ''
    plot: axes * label y x scale bounds labels
  SweepResult:
    table: null
    curves: null
    folder: null
    plot: y x * scale bounds labels
keys:
  '':
    eta eta_scale steps dim seed mode batch_size feedback start tol checkpoints reference reference_seconds
    optimum distance record path output format workers resume report tracking.enabled tracking.uri
    tracking.experiment
  problem=custom: ridge lipschitz lasso function smoothness
  problem=custom_loss: ridge lipschitz lasso data columns drop missing na categorical order test guess
    header delimiter decimal encoding sheet label label_file standardize intercept function steepest
    curvature samples
  problem=design: ridge lipschitz lasso data columns drop missing na categorical order test guess
    header delimiter decimal encoding sheet
  problem=game: ridge lipschitz lasso data columns drop missing na categorical order test guess header
    delimiter decimal encoding sheet
  problem=hinge: ridge lipschitz lasso data columns drop missing na categorical order test guess header
    delimiter decimal encoding sheet label label_file standardize intercept samples positive
  problem=huber: ridge lipschitz lasso data columns drop missing na categorical order test guess header
    delimiter decimal encoding sheet label label_file standardize intercept delta samples
  problem=huber_sum: ridge lipschitz lasso data smoothness
  problem=l1: ridge lipschitz lasso data columns drop missing na categorical order test guess header
    delimiter decimal encoding sheet label label_file standardize intercept center
  problem=linear: ridge lipschitz lasso data columns drop missing na categorical order test guess
    header delimiter decimal encoding sheet adversary
  problem=logistic: ridge lipschitz lasso data columns drop missing na categorical order test guess
    header delimiter decimal encoding sheet label label_file standardize intercept samples positive
  problem=max_affine: ridge lipschitz lasso data columns drop missing na categorical order test guess
    header delimiter decimal encoding sheet label label_file standardize intercept center
  problem=pinball: ridge lipschitz lasso data columns drop missing na categorical order test guess
    header delimiter decimal encoding sheet label label_file standardize intercept quantile samples
  problem=poisson: ridge lipschitz lasso data columns drop missing na categorical order test guess
    header delimiter decimal encoding sheet label label_file standardize intercept samples
  problem=portfolio: ridge lipschitz lasso data columns drop missing na categorical order test guess
    header delimiter decimal encoding sheet prices returns fee samples
  problem=squared: ridge lipschitz lasso data columns drop missing na categorical order test guess
    header delimiter decimal encoding sheet label label_file standardize intercept samples
  problem=worst_case: theorem horizon
  constraint=box: lower upper
  constraint=custom: function
  constraint=l1_ball: radius
  constraint=l2_ball: radius
  constraint=orthant: ''
  constraint=simplex: radius
  constraint=spectrahedron: radius
  constraint=unconstrained: ''
  mirror=burg: ''
  mirror=custom: function
  mirror=entropy: ''
  mirror=euclidean: ''
  mirror=mahalanobis: matrix
  mirror=pnorm: p
  mirror=tsallis: ''
  mirror=von_neumann: ''
  schedule=adaptive: ''
  schedule=backtracking: ''
  schedule=custom: function
  schedule=fixed: ''
  schedule=inv_sqrt: ''
  schedule=smooth: ''
  schedule=strongly_convex: ''
  method=accelerated: restart
  method=adagrad: ''
  method=adahedge: switches
  method=custom: function
  method=dual_averaging: ''
  method=fixed_share: switches share
  method=follow_leader: ''
  method=mirror_descent: ''
  method=mirror_prox: ''
  method=optimistic: ''
  method=working_set: ''
  worst_case=accelerated: ''
  worst_case=exp3: ''
  worst_case=offline_entropy: ''
  worst_case=offline_euclidean: ''
  worst_case=online_entropy: ''
  worst_case=online_euclidean: ''
  worst_case=smooth_entropy: ''
  worst_case=smooth_euclidean: ''
  worst_case=strongly_convex: ''
  study=acceleration: ''
  study=anytime: ''
  study=classifier: ''
  study=dimension: ''
  study=experts: ''
  study=games: ''
  study=optimism: ''
  study=paths: ''
  study=rates: ''
  study=step_size: ''
  study=tight: ''
  study=tomography: ''
  study=tracking: ''
  study=worst_cases: ''
flags:
  data --help: --help -h
  predict --help: --help --keep --unseen -h
  list --help: --help -h
  ui --help: --help --no-browser --output --port -h
  report --help: --help --label --no-bounds --output --scale --to --x --y -h
  --hydra-help: --cfg --config-dir --config-name --config-path --experimental-rerun --help --hydra-help
    --info --multirun --package --resolve --run --shell-completion --version -c -cd -cn -cp -h -i
    -m -p -r -sc
runs:
- command: dim=3 problem.lasso=0.1 problem.ridge=0.1 constraint=box mirror=euclidean -m schedule=fixed,strongly_convex
  metrics: G R2 alpha bound bound_observed eta eta_auto evaluations gap gap_best gap_certified gap_last
    mu nonzeros objective optimum optimum_error ratio seconds steps
  curves: bound bound_observed elapsed evaluations gap gap_best gap_certified gap_last objective step
- command: problem=squared dim=3 schedule=smooth
  metrics: G L R2 alpha bound bound_observed eta eta_auto evaluations gap gap_best gap_certified gap_last
    objective optimum optimum_error ratio rmse seconds steps
  curves: bound bound_observed elapsed evaluations gap gap_best gap_certified gap_last objective step
- command: dim=3 method=adagrad constraint=box mirror=euclidean
  metrics: G W bound bound_observed eta eta_auto evaluations gap gap_best gap_certified gap_last objective
    optimum optimum_error ratio seconds steps
  curves: bound bound_observed elapsed evaluations gap gap_best gap_certified gap_last objective step
- command: problem=game dim=3 method=mirror_prox
  metrics: L R2 bound bound_observed eta eta_auto evaluations gap gap_certified gap_certified_last
    objective optimum optimum_error ratio seconds steps
  curves: bound bound_observed elapsed evaluations gap gap_certified gap_certified_last objective
    step
- command: problem=linear mode=online dim=3 mirror=euclidean schedule=inv_sqrt
  metrics: Dmax G R2 alpha bound bound_observed eta eta_auto evaluations gap gap_certified objective
    optimum optimum_error ratio regret regret_running seconds steps
  curves: bound bound_observed elapsed evaluations gap gap_certified objective regret regret_running
    step
- command: problem=linear mode=online dim=3 method=adahedge method.switches=1
  metrics: C G bound bound_observed bound_tracking evaluations gap gap_certified gap_tracking objective
    optimum optimum_error ratio regret regret_running seconds share steps
  curves: bound bound_observed bound_tracking elapsed evaluations gap gap_certified gap_tracking objective
    regret regret_running step
- command: problem=linear problem.data=forecasts.csv problem.missing=drop mode=online
  metrics: G R2 alpha bound bound_observed eta eta_auto evaluations gap gap_certified objective objective_best_column
    objective_uniform optimum optimum_error ratio regret regret_running seconds steps
  curves: bound bound_observed elapsed evaluations gap gap_certified objective regret regret_running
    step
- command: problem=squared problem.data=forecasts.csv problem.missing=drop problem.test=0.2
  metrics: G R2 alpha bound bound_observed eta eta_auto evaluations gap gap_best gap_certified gap_last
    objective optimum optimum_error ratio rmse rmse_best_column rmse_mean rmse_uniform seconds steps
    test_objective test_rmse test_rmse_best_column test_rmse_mean test_rmse_uniform
  curves: bound bound_observed elapsed evaluations gap gap_best gap_certified gap_last objective step
- command: problem=logistic problem.data=sklearn:breast_cancer problem.standardize=true problem.test=0.2
    -m mode=offline,online
  metrics: G R2 accuracy accuracy_majority accuracy_online alpha bound bound_observed eta eta_auto
    evaluations gap gap_best gap_certified gap_last objective optimum optimum_error ratio regret seconds
    steps test_accuracy test_accuracy_majority test_objective
  curves: bound bound_observed elapsed evaluations gap gap_best gap_certified gap_last objective regret
    step
- command: problem=portfolio problem.data=prices.csv problem.prices=true problem.fee=0.01 problem.missing=drop
  metrics: G R2 alpha bound bound_observed eta eta_auto evaluations gap gap_certified objective optimum
    optimum_error ratio regret seconds steps turnover wealth wealth_best wealth_best_asset wealth_market
    wealth_net
  curves: bound bound_observed elapsed evaluations gap gap_certified objective regret step
- command: preset=fit problem=squared problem.data=sklearn:diabetes
  metrics: R2 alpha eta eta_auto evaluations gap gap_best gap_certified gap_last objective optimum
    optimum_error rmse rmse_mean seconds steps
  curves: elapsed evaluations gap gap_best gap_certified gap_last objective step
- command: stress stress.functions=smooth stress.L=2 stress.budget=100 schedule=smooth
  metrics: L R2 alpha bound bound_observed eta eta_auto evaluations gap gap_best gap_certified gap_last
    objective optimum optimum_error ratio seconds steps trials
  curves: bound bound_observed elapsed evaluations gap gap_best gap_certified gap_last objective step
- command: stress mode=online stress.G=2 stress.budget=100
  metrics: G R2 alpha bound bound_observed eta eta_auto evaluations gap gap_certified objective objective_best_column
    objective_uniform optimum optimum_error ratio regret regret_running seconds steps trials
  curves: bound bound_observed elapsed evaluations gap gap_certified objective regret regret_running
    step
- command: stress stress.budget=100 method=custom method.function=guessing.py:Guessing
  metrics: G R2 alpha bound eta eta_auto evaluations gap gap_best gap_certified gap_last gap_mean
    gap_mean_error objective optimum optimum_error ratio ratio_mean ratio_mean_error seconds steps
    trials
  curves: bound elapsed evaluations gap gap_best gap_certified gap_last objective step
