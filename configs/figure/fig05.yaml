title: "Figure 5. Mean error in two dimensions"
setting: "N(0, I), d = 2, R = 10√d, ρ = 0.5; untrimmed"
caption: >
  These curves are plain means of 1,000 trials. The authors' SYMQ curve alone is a trimmed mean, so its
  hollow markers lie about 4% below our line; the agreement check trims ours to match.
columns: 2
runs:
  main:
    trials: 1000
    trim: 0
    methods: [non_private, naive, karwa_vadhan, symq, coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4]
    grid: {n: "lin(1000, 10000, 12)", d: 2}
panels:
  - {title: "Error"}
  - {title: "Excess error", y: excess, series: [naive, karwa_vadhan, symq, coinpress_t1, coinpress_t2, coinpress_t3, coinpress_t4]}
published:
  - run: main
    files: "synthetic_mean/{}-3.txt"
    x: n
    x_file: counters
    series: {nonpr: non_private, naive: naive, kv: karwa_vadhan, t1: coinpress_t1, t2: coinpress_t2, t3: coinpress_t3, t4: coinpress_t4}
    trials: 1000
    trim: 0
  - run: main
    files: "synthetic_mean/{}-3.txt"
    x: n
    x_file: counters
    series: {dfmbg: symq}
    trials: 1000
    trim: 0.1
