title: "Figure 4. Mean error against the prior radius"
setting: "N(0, I), d = 50, n = 1000, ρ = 0.5"
caption: >
  A looser prior needs more steps. In the last panel SYMQ is given twice the samples. At the largest R,
  a few Karwa-Vadhan trials in a hundred pick an empty bin. Where more than the trimmed ten do, its error
  leaps, and the comparison with the published point cannot tell.
runs:
  main:
    methods: [non_private, naive, karwa_vadhan, symq, coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4, coinpress_t10]
    grid: {n: 1000, d: 50, looseness: "lin(1, 10000, 10)"}
  doubled:
    methods: [symq]
    grid: {n: 2000, d: 50, looseness: "lin(1, 10000, 10)"}
panels:
  - {title: "All methods", x: R}
  - {title: "Up to 2", x: R, ymax: 2, series: [non_private, karwa_vadhan, coinpress_t3, coinpress_t4, coinpress_t10]}
  - title: "Up to 0.5"
    x: R
    ymax: 0.5
    series:
      - non_private
      - coinpress_t4
      - coinpress_t10
      - {method: symq, run: doubled, label: "SYMQ, n = 2000", style: {line: "-."}}
published:
  - run: main
    files: "synthetic_mean/{}-2.txt"
    x: R
    x_file: counters
    series: {nonpr: non_private, naive: naive, kv: karwa_vadhan, t1: coinpress_t1, t2: coinpress_t2, t3: coinpress_t3, t4: coinpress_t4, t10: coinpress_t10, dfmbg: symq}
  - run: doubled
    files: "synthetic_mean/{}-2unfair.txt"
    x: R
    x_file: rs
    series: {dfmbg: symq}
