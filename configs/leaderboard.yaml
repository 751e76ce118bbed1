# The leaderboard's settings. Each is a sweep of one cell. A method's option (scale, norm, loss) is public
# knowledge, and is given to every method that has a parameter of that name.
paper:
  about: "the paper's setting: d = 50, n = 1000"
  sweep: {data: edge, grid: {n: 1000, d: 50}}
loose_prior:
  about: "d = 50, n = 2000, R = 10⁴√d"
  sweep: {data: edge, grid: {n: 2000, d: 50, looseness: 10000}}
small_budget:
  about: "d = 50, n = 2000, ρ = 0.01"
  sweep: {data: edge, grid: {n: 2000, d: 50, rho: 0.01}}
few_rows:
  about: "d = 5, n = 100"
  sweep: {data: edge, grid: {n: 100, d: 5}}
one_column:
  about: "d = 1, n = 2000, Laplace, the mean halfway to the edge"
  sweep: {data: {name: laplace, offset: 0.5}, grid: {n: 2000, d: 1}}
many_columns:
  about: "d = 256, n = 2000"
  sweep: {data: edge, grid: {n: 2000, d: 256}}
heavy_tails:
  about: "Student t(3), d = 20, n = 2000"
  sweep: {data: student_t, grid: {n: 2000, d: 20}}
outliers:
  about: "5% of the rows at one point 3√d away, d = 20, n = 2000"
  sweep: {data: {name: contaminated, outliers: 0.05, outlier_distance: 3}, grid: {n: 2000, d: 20}}
scattered:
  about: "10% of the rows 5√d away, each in its own direction, d = 20, n = 2000"
  sweep: {data: {name: contaminated, outliers: 0.1, outlier_distance: 5, scattered: true}, grid: {n: 2000, d: 20}}
log_normal:
  about: "skewed, so that a robust centre is not the mean: log-normal columns, d = 20, n = 2000"
  sweep: {data: log_normal, grid: {n: 2000, d: 20}}
unknown_scale:
  about: "home of Huang-Liang-Yi: spread 1, known only to be below 100; d = 128, n = 4000, R = 100√d"
  sweep: {data: edge, grid: {n: 4000, d: 128, looseness: 100, method: {scale: 100}}}
unequal_columns:
  about: "home of PLAN: variance (d/j)² in column j, d = 128, n = 4000, ρ = 0.125, R = 25√d"
  sweep: {data: unequal, grid: {n: 4000, d: 128, rho: 0.125, looseness: 25, method: {scale: 128}}}

isotropic:
  about: "the paper's setting: d = 10, n = 3000"
  sweep: {task: covariance, grid: {n: 3000, d: 10}}
skewed:
  about: "half the eigenvalues K and half 1, d = 10, n = 3000"
  sweep: {task: covariance, data: skewed, grid: {n: 3000, d: 10}}
skewed_loose_prior:
  about: "the same, n = 7000, K = 10⁴√d"
  sweep: {task: covariance, data: skewed, grid: {n: 7000, d: 10, looseness: 10000}}
skewed_small_budget:
  about: "the same, n = 8000, ρ = 0.01"
  sweep: {task: covariance, data: skewed, grid: {n: 8000, d: 10, rho: 0.01}}
plane:
  about: "skewed, d = 2, n = 300"
  sweep: {task: covariance, data: skewed, grid: {n: 300, d: 2}}
power_law:
  about: "eigenvalues K/j, d = 40, n = 10000"
  sweep: {task: covariance, data: power_law, grid: {n: 10000, d: 40}}
student_t:
  about: "Student t(5), d = 10, n = 5000"
  sweep: {task: covariance, data: {name: student_t, df: 5}, grid: {n: 5000, d: 10}}
contaminated:
  about: "1% of the rows at one point 10√d away, d = 10, n = 5000"
  sweep: {task: covariance, data: contaminated, grid: {n: 5000, d: 10}}
bounded_rows:
  about: "home of SeparateCov: Frobenius error, eigenvalues K/j, d = K = 128, n = 1000, ρ = 0.1; methods that can use them are told the norm and the loss"
  sweep:
    task: covariance
    metric: frobenius
    data: {name: power_law, family: signs}
    grid: {n: 1000, d: 128, K: 128, rho: 0.1, method: {norm: 26.4, loss: frobenius}}  # the root of the trace

# Real tables, resampled so that the non-private estimate has an error too. rho = 0.0244 is epsilon = 1.
jtrain2_eps1:
  about: "jtrain2: 445 × 8, with mostly-zero earnings; tight bounds, ε = 1"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: jtrain2, bounds: tight, replace: true}, grid: {n: all, rho: 0.0244}}
smoke_eps1:
  about: "smoke: 807 × 5; round bounds, ε = 1"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: smoke, bounds: round, replace: true}, grid: {n: all, rho: 0.0244}}
crime1_eps1:
  about: "crime1: 2,725 × 9, with rare long sentences; tight bounds, ε = 1"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: crime1, bounds: tight, replace: true}, grid: {n: all, rho: 0.0244}}
gpa2_eps1:
  about: "gpa2: 4,137 × 8, with rare flags; shared bounds, ε = 1"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: gpa2, bounds: shared, replace: true}, grid: {n: all, rho: 0.0244}}
401ksubs_eps1:
  about: "401ksubs: 9,275 × 8, with long-tailed wealth; round bounds, ε = 1"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: 401ksubs, bounds: round, replace: true}, grid: {n: all, rho: 0.0244}}
labsup_eps1:
  about: "labsup: 31,857 × 11; tight bounds, ε = 1"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: labsup, bounds: tight, replace: true}, grid: {n: all, rho: 0.0244}}
jtrain2_rho05:
  about: "jtrain2: 445 × 8, with mostly-zero earnings; tight bounds, ρ = 0.5"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: jtrain2, bounds: tight, replace: true}, grid: {n: all, rho: 0.5}}
smoke_rho05:
  about: "smoke: 807 × 5; round bounds, ρ = 0.5"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: smoke, bounds: round, replace: true}, grid: {n: all, rho: 0.5}}
crime1_rho05:
  about: "crime1: 2,725 × 9, with rare long sentences; tight bounds, ρ = 0.5"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: crime1, bounds: tight, replace: true}, grid: {n: all, rho: 0.5}}
gpa2_rho05:
  about: "gpa2: 4,137 × 8, with rare flags; shared bounds, ρ = 0.5"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: gpa2, bounds: shared, replace: true}, grid: {n: all, rho: 0.5}}
401ksubs_rho05:
  about: "401ksubs: 9,275 × 8, with long-tailed wealth; round bounds, ρ = 0.5"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: 401ksubs, bounds: round, replace: true}, grid: {n: all, rho: 0.5}}
labsup_rho05:
  about: "labsup: 31,857 × 11; tight bounds, ρ = 0.5"
  sweep: {task: moments, metric: standardised, data: {name: survey, dataset: labsup, bounds: tight, replace: true}, grid: {n: all, rho: 0.5}}

linear:
  about: "a linear model, d = 10, n = 2000, ε = 1"
  sweep: {task: regression, data: linear, grid: {n: 2000, d: 10, epsilon: 1, delta: 1.0e-6}}
linear_wide:
  about: "the same, d = 50, n = 5000"
  sweep: {task: regression, data: linear, grid: {n: 5000, d: 50, epsilon: 1, delta: 1.0e-6}}
linear_collinear:
  about: "variances from 1 to 1/1000, d = 10, n = 10000, ε = 1"
  sweep: {task: regression, data: {name: linear, condition: 1000, explained: 0.95}, grid: {n: 10000, d: 10, epsilon: 1, delta: 1.0e-6}}
linear_loose:
  about: "bounds ten times too wide, d = 10, n = 2000, ε = 1"
  sweep: {task: regression, data: {name: linear, looseness: 10}, grid: {n: 2000, d: 10, epsilon: 1, delta: 1.0e-6}}
wage1_fit:
  about: "wage1: wages from 5 predictors, 526 rows, ε = 1"
  sweep: {task: regression, data: {name: survey, dataset: wage1}, grid: {epsilon: 1, delta: 1.0e-6}}
gpa2_fit:
  about: "gpa2: grades from 7 predictors, 4,137 rows, ε = 1"
  sweep: {task: regression, data: {name: survey, dataset: gpa2}, grid: {epsilon: 1, delta: 1.0e-6}}
catholic_fit:
  about: "catholic: test scores from 9 predictors, 7,430 rows, ε = 1"
  sweep: {task: regression, data: {name: survey, dataset: catholic}, grid: {epsilon: 1, delta: 1.0e-6}}
401ksubs_fit:
  about: "401ksubs: wealth from 7 predictors, 9,275 rows, ε = 1"
  sweep: {task: regression, data: {name: survey, dataset: 401ksubs}, grid: {epsilon: 1, delta: 1.0e-6}}
