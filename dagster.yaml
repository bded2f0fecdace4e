# For `dagster dev` or `dg dev -w workspace.yaml` in this folder. `windrel ui` keeps its own in each project.
telemetry:
  enabled: false
nux:
  enabled: false
storage:
  sqlite:
    base_dir: .dagster
concurrency:
  runs:
    max_concurrent_runs: 2
  pools:
    default_limit: 2
