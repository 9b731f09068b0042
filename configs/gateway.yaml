# Settings for `gaugewatch-edge run --config gateway.yaml`.
# Paths are relative to this file. docs/configuration.md lists every key.

site: herbert                   # results go to gaugewatch/herbert/...
bundle: bundle                  # from `gaugewatch train`; a new site leaves this out
state_dir: /var/lib/gaugewatch  # readings, verdicts and the detector's memory

broker:
  host: 127.0.0.1
  port: 1883
  # username: gaugewatch
  # password_credential: mqtt-password   # see LoadCredential in the unit; or password_file
  # tls: {ca_file: ca.crt, cert_file: gateway.crt, key_file: gateway.key}

inputs:
  - topic: sensors/{sensor}     # {sensor} is the sensor's name in the bundle
  # - topic: application/+/device/+/event/up
  #   format: chirpstack        # docs/technician/payloads.md lists the formats
  #   sensors:                  # device.field -> sensor
  #     bridge-radar.distance: {name: sensor_4, scale: -0.001, offset: 6.2}

# loggers:                      # both are optional; see docs/technician/arrival.md
#   - {sensors: [sensor_4], uploads_every: 6h, clock_offset: +1h}
# sensors:                      # limits for sensors that are in no bundle yet
#   sensor_9: {unit: m, min: 0, max: 12}
# ticks: {horizon: 7d}          # how late a reading may be and still be judged
# storage: {max_size: 500MB}
# metrics: {port: 9464}         # Prometheus, on loopback
# deploy: {public_key: deploy.pub}   # take signed bundles from `gaugewatch deploy`
