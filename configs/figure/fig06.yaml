title: "Figure 6. Mean error in 500 dimensions"
setting: "N(0, I), d = 500, R = 10√d, ρ = 0.5"
caption: >
  SYMQ as published fails below about 4,000 samples.
runs:
  main:
    share_rows: true
    methods: [non_private, symq, coinpress_t2]
    grid: {n: "lin(1000, 10000, 12)", d: 500}
panels:
  - {title: "All sample sizes"}
  - {title: "From the fifth sample size on", first: 4}
  - {title: "Without SYMQ", series: [non_private, coinpress_t2]}
published:
  - run: main
    files: "synthetic_mean/{}-4.txt"
    x: n
    x_file: counters
    series: {nonpr: non_private, dfmbg: symq, t2: coinpress_t2}
