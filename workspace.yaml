# dagster-webserver -w workspace.yaml
# Loads the project named by PAVECAST_PROJECT, or else a simulated one in ./pavecast-demo.
load_from:
  - python_module:
      module_name: pavecast.orchestration.workspace
      location_name: pavecast
