# Loads the project named by WINDREL_PROJECT, by default demo/.
load_from:
  - python_module:
      module_name: pipelines.definitions
      location_name: windrel
