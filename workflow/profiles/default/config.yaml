# Snakemake applies this profile to every run of the workflow.
# The jobs are many and short, and the default scheduler solves an integer program before each.
scheduler: greedy
# Each step's folder is named for its parameters, so a touched script is no reason to compute it again.
rerun-triggers: [mtime, params, input]
rerun-incomplete: true
