# Snakemake applies this profile to every run of the workflow.
# The jobs are many and short, and the default scheduler solves an integer program before each.
scheduler: greedy
# Not `input`, which compares the names of input files. Those follow batch_size, which changes no number.
rerun-triggers: [mtime, params, code]
# A rule's `run` only hands its job to scripts/job.py, and needs no second Snakemake for that.
force-use-threads: true
# A checksum that a killed run failed to update would hide a change.
max-checksum-file-size: 0
# Every output is complete or absent, so what a killed run's jobs still finished is kept.
ignore-incomplete: true
# Snakemake's lock outlives a killed run. The workflow takes its own, which does not.
nolock: true
