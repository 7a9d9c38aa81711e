# Run on a SLURM cluster: ptaselect workflow --profile slurm
# Each rule asks for memory and time by the size of its job, and for twice as much at each retry.
executor: slurm
jobs: 100
retries: 2
keep-going: true
# Jobs of minutes, where a workstation has jobs of seconds.
config: [batch_scale=10]
# Seconds between two looks at the queue. Each look that finds no job finished adds ten, up to 180.
slurm-init-seconds-before-status-checks: 10
# Seconds to wait for a file to appear on a shared file system.
latency-wait: 60
# For the steps that stay on the submitting machine: aggregation and figures.
local-cores: 2

# Where the site's defaults will not do:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
