# The run behind docs/fidelity.md. It has the paper scale's data sets for the ranking, with shorter
# chains and fewer points elsewhere, so that it takes about a quarter of an hour on one core:
#   aifa run fidelity --scale paper --configfile config/fidelity-short.yaml
name: fidelity-short

fidelity:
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
    gibbs: {atoms: [30], sweeps: 5000}
    nuts: {atoms: [30], draws: 300}
    svi: {atoms: [30], steps: 5000}
