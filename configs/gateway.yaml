# Settings for `gaugewatch-edge run --config gateway.yaml`.
# Paths are relative to this file. docs/configuration.md lists every key.

site: herbert                   # results go to gaugewatch/herbert/...
bundle: bundle                  # the folder that `gaugewatch train` wrote
state_dir: /var/lib/gaugewatch  # readings, verdicts and the detector's memory

broker:
  host: 127.0.0.1
  port: 1883

inputs:
  - topic: sensors/{sensor}     # {sensor} is the sensor's name in the bundle

# ticks:
#   wait: 10min                 # how long a tick waits for a sensor; one interval if not set
