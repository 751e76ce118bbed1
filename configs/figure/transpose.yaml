title: "Covariance error against the number of steps: released and corrected"
setting: "K = 10√d, ρ = 0.5; skewed data have half the eigenvalues K and half 1"
caption: >
  The released code whitens by the transpose of the matrix that the algorithm needs, which is the same
  matrix only up to t = 2. It also mirrors negative eigenvalues where it means to set them to zero. Each
  defect is shown alone too. Neither affects privacy, and without them the algorithm is better than its own
  plots show.
section: findings
columns: 2
runs:
  small:
    task: covariance
    methods: [non_private, released_t, coinpress_t]
    grid:
      n: 3000
      d: 10
      data: {spectrum: [identity, two_level]}
      method: {steps: [1, 2, 3, 4, 5], missing_transpose: [true, false], mirror: [true, false]}
  large:
    task: covariance
    trials: 3
    methods: [non_private, released_t, coinpress_t]
    grid:
      n: 80000
      d: 100
      data: {spectrum: [identity, two_level]}
      method: {steps: [1, 2, 3, 4], missing_transpose: [true, false], mirror: [true, false]}
panels:
  - title: "Isotropic, d = 10, n = 3000"
    run: small
    x: method.steps
    where: {data.spectrum: identity}
    series: &forms
      - non_private
      - method: released_t
        label: Released (both defects)
        where: {method.missing_transpose: true, method.mirror: true}
      - method: released_t
        label: Missing transpose alone
        where: {method.missing_transpose: true, method.mirror: false}
        style: {color: "#EE7733", marker: "x", line: ":"}
      - method: released_t
        label: Mirrored eigenvalues alone
        where: {method.missing_transpose: false, method.mirror: true}
        style: {color: "#009988", marker: h, line: "-."}
      - {method: coinpress_t, label: Corrected}
  - {title: "Skewed, d = 10, n = 3000", run: small, x: method.steps, where: {data.spectrum: two_level}, series: *forms}
  - {title: "Isotropic, d = 100, n = 80000", run: large, x: method.steps, where: {data.spectrum: identity}, series: *forms}
  - {title: "Skewed, d = 100, n = 80000", run: large, x: method.steps, where: {data.spectrum: two_level}, series: *forms}
