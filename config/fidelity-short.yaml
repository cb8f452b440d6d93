# The run behind docs/fidelity.md. It has the paper scale's data sets for the ranking, with shorter
# chains and fewer points elsewhere, so that it takes about a quarter of an hour on one core:
#   aifa run fidelity --scale paper --configfile config/fidelity-short.yaml
name: fidelity-short

fidelity:
  approximations: [exchangeable, fsd, tsb, aifa, matched, genpar, bondesson, inverse-levy]
  concentrations: [1]
  mixture_data: [wine]
  feature_data: [digits]
  atoms: [10, 50]
  warmup: 300
  kept: 1000
  most_thinning: 3
  draws: 2000
  ranking: {chains: 2, warmup: 200, kept: 200, thinning: 3, most_blocked: 2}
  engines:
    pitman_yor: false
    gibbs_atoms: [20]
    gibbs_sweeps: 6000
    nuts_atoms: [20]
    nuts_draws: 250
    svi_atoms: [20]
    svi_steps: 5000
