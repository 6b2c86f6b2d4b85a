# @package _global_
defaults:
  - override /hydra/launcher: submitit_local
launcher:
  name: submitit_local
  timeout_min: 1440
  cpus_per_task: 1
hydra:
  launcher:
    timeout_min: ${launcher.timeout_min}
    cpus_per_task: ${launcher.cpus_per_task}
