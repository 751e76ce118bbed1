title: "Our self-tuning estimator against the best corrected CoinPress, at the paper's settings"
setting: "below 1, ours is better; R = K = 10√d and ρ = 0.5 unless varied"
caption: >
  At each point the rival is the best of the paper's numbers of steps, chosen with hindsight. The mean lies
  on the prior's edge (solid) or at its centre (dashed). Covariance is isotropic (solid) or skewed (dashed).
section: evidence
columns: 4
runs:
  mean_n:
    data: edge
    methods: &mean [coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4, coinpress_t10, coinpress]
    grid: {n: "lin(1000, 10000, 12)", d: 50, data: {offset: [1, 0]}}
  mean_R:
    data: edge
    methods: *mean
    grid: {n: 1000, d: 50, looseness: "lin(1, 10000, 10)", data: {offset: [1, 0]}}
  mean_plane:
    data: edge
    trials: 300
    methods: *mean
    grid: {n: "lin(1000, 10000, 12)", d: 2, data: {offset: [1, 0]}}
  mean_large:
    data: edge
    trials: 10
    methods: *mean
    grid: {n: "lin(1000, 10000, 12)", d: 500, data: {offset: [1, 0]}}
  mean_rho:
    data: edge
    methods: *mean
    grid: {n: 2000, d: 50, rho: "geo(0.005, 0.5, 10)", data: {offset: [1, 0]}}
  mean_tails:
    data: edge
    trials: 50
    methods: *mean
    grid: {n: "lin(1000, 10000, 12)", d: 50, data: {family: [laplace, student_t]}}
  covariance_n:
    task: covariance
    methods: &covariance [coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4, coinpress_t5, coinpress]
    grid: {n: "lin(3000, 8000, 12)", d: 10, data: {spectrum: [identity, two_level]}}
  covariance_K:
    task: covariance
    methods: *covariance
    grid: {n: 7000, d: 10, looseness: "geo(1, 10000, 10)", data: {spectrum: [identity, two_level]}}
  covariance_plane:
    task: covariance
    trials: 200
    methods: *covariance
    grid: {n: "lin(1000, 3000, 12)", d: 2, data: {spectrum: [identity, two_level]}}
  covariance_large:
    task: covariance
    trials: 3
    methods: *covariance
    grid: {n: "lin(10000, 80000, 12)", d: 100, data: {spectrum: [identity, two_level]}}
  covariance_rho:
    task: covariance
    methods: *covariance
    grid: {n: 8000, d: 10, rho: "geo(0.005, 0.5, 10)", data: {spectrum: [identity, two_level]}}
panels:
  - title: "Mean, d = 50"
    run: mean_n
    x: n
    <<: &mean_panel
      y: cost
      ylabel: ours / best CoinPress
      baseline: [coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4, coinpress_t10]
      series:
        - {method: coinpress, label: "mean on the edge", where: {data.offset: 1}, style: {color: "#D55E00", marker: "o", line: "-"}}
        - {method: coinpress, label: "mean at the centre", where: {data.offset: 0}, style: {color: "#0077BB", marker: "s", line: "--"}}
  - title: "Mean, d = 50, n = 1000"
    run: mean_R
    x: R
    <<: *mean_panel
  - title: "Mean, d = 2"
    run: mean_plane
    x: n
    <<: *mean_panel
  - title: "Mean, d = 500"
    run: mean_large
    x: n
    <<: *mean_panel
  - title: "Mean, d = 50, n = 2000"
    run: mean_rho
    x: rho
    <<: *mean_panel
  - title: "Mean, d = 50: Laplace, Student t(3)"
    run: mean_tails
    x: n
    <<: *mean_panel
    series:
      - {method: coinpress, label: "Laplace", where: {data.family: laplace}, style: {color: "#555555", marker: "D", line: "-"}}
      - {method: coinpress, label: "Student t(3)", where: {data.family: student_t}, style: {color: "#EE3377", marker: "P", line: "--"}}
  - title: "Covariance, d = 10"
    run: covariance_n
    x: n
    <<: &covariance_panel
      y: cost
      ylabel: ours / best CoinPress
      baseline: [coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4, coinpress_t5]
      series:
        - {method: coinpress, label: "isotropic", where: {data.spectrum: identity}, style: {color: "#009988", marker: "^", line: "-"}}
        - {method: coinpress, label: "skewed", where: {data.spectrum: two_level}, style: {color: "#882255", marker: "v", line: "--"}}
  - title: "Covariance, d = 10, n = 7000"
    run: covariance_K
    x: K
    <<: *covariance_panel
  - title: "Covariance, d = 2"
    run: covariance_plane
    x: n
    <<: *covariance_panel
  - title: "Covariance, d = 100"
    run: covariance_large
    x: n
    <<: *covariance_panel
  - title: "Covariance, d = 10, n = 8000"
    run: covariance_rho
    x: rho
    <<: *covariance_panel
