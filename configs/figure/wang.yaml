title: "Private linear regression: Wang's comparison, and ours"
setting: "a geometric mean over 28 UCI sets; δ = 10⁻⁶"
caption: >
  Each set is prepared and split into ten folds as in Wang (UAI 2018).
section: wang
draw: experiments.paper.wang:draw
runs:
  main:
    task: regression
    trials: 50
    trim: 0
    methods: [non_private, {name: "coinpress.baselines.non_private:zero", label: zero}, ssp, adassp, coinpress]
    grid: {epsilon: [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10], delta: 1.0e-6}
    data:
      - {name: uci, dataset: airfoil}
      - {name: uci, dataset: autompg}
      - {name: uci, dataset: autos}
      - {name: uci, dataset: bike}
      - {name: uci, dataset: breastcancer}
      - {name: uci, dataset: concrete}
      - {name: uci, dataset: concreteslump}
      - {name: uci, dataset: elevators}
      - {name: uci, dataset: energy}
      - {name: uci, dataset: fertility}
      - {name: uci, dataset: forest}
      - {name: uci, dataset: gas}
      - {name: uci, dataset: housing}
      - {name: uci, dataset: kin40k}
      - {name: uci, dataset: machine}
      - {name: uci, dataset: parkinsons}
      - {name: uci, dataset: pendulum}
      - {name: uci, dataset: pol}
      - {name: uci, dataset: protein}
      - {name: uci, dataset: pumadyn32nm}
      - {name: uci, dataset: servo}
      - {name: uci, dataset: skillcraft}
      - {name: uci, dataset: sml}
      - {name: uci, dataset: solar}
      - {name: uci, dataset: stock}
      - {name: uci, dataset: tamielectric}
      - {name: uci, dataset: wine}
      - {name: uci, dataset: yacht}
