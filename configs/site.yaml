# Settings for `gaugewatch train --config site.yaml`. Every key is optional.
# docs/configuration.md lists them all.

defaults:                  # for every sensor
  quantity: level          # otherwise guessed from each sensor's name and unit
  unit: m                  # shown in alerts
  min: 0                   # a lower reading fails (flag 4)
  # max_gap: 3h            # the reading that ends a longer silence fails
  # missing_values: [-9999]

sensors:                   # for one sensor, by its column's name
  sensor_4:
    max: 12
    # station: gairloch    # sensors at one station are judged together
    # spike: {suspect: 0.5}              # also rate_of_change and flat_line, as in QARTOD
    # candidates: [sensor_3, sensor_8]   # the only sensors that may be its neighbours

# zone: Australia/Brisbane # for times that name no zone; otherwise they are UTC
# interval: 10min          # otherwise found from the data
# ignore: [wiper]          # columns that are not sensors, and sensors that have been removed
# renamed: {sensor_9: weir}

# publish:                 # for `gaugewatch publish`; see docs/data-officer/publish.md
#   grades: {level: {excellent: 0.003, good: 0.01, fair: 0.03}}
#   codes: {excellent: 10, good: 20, estimated: 70}
