# @package _global_
defaults:
  - override /hydra/launcher: submitit_slurm
launcher:
  name: slurm
  partition: null
  account: null
  timeout_min: 60
  mem_gb: 4
  cpus_per_task: 2
  array_parallelism: 256
  max_requeues: 3
hydra:
  launcher:
    partition: ${launcher.partition}
    account: ${launcher.account}
    timeout_min: ${launcher.timeout_min}
    mem_gb: ${launcher.mem_gb}
    cpus_per_task: ${launcher.cpus_per_task}
    array_parallelism: ${launcher.array_parallelism}
    max_num_timeout: ${launcher.max_requeues}
