# Snakemake applies this profile to every run of the workflow.
# The jobs are many and short, and the default scheduler solves an integer program before each.
scheduler: greedy
# Each step's folder is named for its parameters, so a touched script is no reason to compute it again.
rerun-triggers: [mtime, params]
# A checksum that a killed run failed to update would hide a change.
max-checksum-file-size: 0
# Every output is complete or absent, so what a killed run's jobs still finished is kept.
ignore-incomplete: true
# Snakemake's lock outlives a killed run. The workflow takes its own, which does not.
nolock: true
