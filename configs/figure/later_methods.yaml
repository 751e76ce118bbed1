title: "PLAN and Huang-Liang-Yi against the results stored with PLAN's code"
setting: "L2 error, ρ = 0.5; isotropic: n = 4000, R = 25√d; unequal: variance (d/j)² in column j, n = 10000"
caption: >
  The stated values are those of Aumüller, Lebeda, Nelson and Pagh (PETS 2024). Their code triples the rows
  and calibrates to adding or removing one, so errors somewhat above theirs are expected.
section: evidence
draw: experiments.plots.goals:draw
runs:
  isotropic:
    trials: 50
    methods: &methods [non_private, plan, huang_liang_yi]
    grid: {n: 4000, d: [16, 128, 1024], looseness: 25, method: {search_share: [0.25, 0.01]}}
  unequal:
    data: {name: unequal, offset: 0.4}
    trials: 200
    methods: *methods
    grid: {n: 10000, d: 128, looseness: 25, method: {scale: 128}}
goals:
  - {label: "PLAN, d = 16", run: isotropic, where: {d: 16}, method: plan, statistic: error, side: near, stated: 0.0634}
  - {label: "Huang-Liang-Yi, d = 16", run: isotropic, where: {d: 16, method.search_share: 0.25}, method: huang_liang_yi, statistic: error, side: near, stated: 0.0634}
  - {label: "non-private, d = 16", run: isotropic, where: {d: 16}, method: non_private, statistic: error, side: near, stated: 0.0614}
  - {label: "PLAN, d = 128", run: isotropic, where: {d: 128}, method: plan, statistic: error, side: near, stated: 0.204}
  - {label: "Huang-Liang-Yi, d = 128", run: isotropic, where: {d: 128, method.search_share: 0.25}, method: huang_liang_yi, statistic: error, side: near, stated: 0.198}
  - {label: "non-private, d = 128", run: isotropic, where: {d: 128}, method: non_private, statistic: error, side: near, stated: 0.18}
  - {label: "PLAN, d = 1024", run: isotropic, where: {d: 1024}, method: plan, statistic: error, side: near, stated: 0.875}
  - {label: "Huang-Liang-Yi, d = 1024", run: isotropic, where: {d: 1024, method.search_share: 0.25}, method: huang_liang_yi, statistic: error, side: near, stated: 0.797}
  - {label: "Huang-Liang-Yi, 1% for the radius, d = 1024", run: isotropic, where: {d: 1024, method.search_share: 0.01}, method: huang_liang_yi, statistic: error, side: near, stated: 0.797}
  - {label: "non-private, d = 1024", run: isotropic, where: {d: 1024}, method: non_private, statistic: error, side: near, stated: 0.505}
  - {label: "PLAN, unequal, d = 128", run: unequal, method: plan, statistic: error, side: near, stated: 1.46}
  - {label: "Huang-Liang-Yi, unequal, d = 128", run: unequal, method: huang_liang_yi, statistic: error, side: near, stated: 2.07}
  - {label: "non-private, unequal, d = 128", run: unequal, method: non_private, statistic: error, side: near, stated: 1.42}
