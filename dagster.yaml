# Read by `dagster-webserver` when it is started from this folder.
telemetry:
  enabled: false
nux:
  enabled: false
