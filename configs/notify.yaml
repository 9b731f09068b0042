# Settings for `gaugewatch-edge notify --config notify.yaml`.
# Paths are relative to this file. docs/technician/notify.md lists every key.

state_dir: /var/lib/gaugewatch-notify   # what has been told, and what is still to be delivered
zone: UTC                               # for quiet hours and digests, and sites that state none

broker:
  host: 127.0.0.1
  port: 1883
  # username: viewer                    # needs to read gaugewatch/+/alerts/+ and gaugewatch/+/status
  # password_credential: notify-mqtt-password

routes:
  - name: office
    to_credential: mail-url             # holds an Apprise URL; see LoadCredential in the unit
    digest: "07:30"
  # - name: on-call
  #   to_file: ntfy-url                 # or, for a URL with no secret in it, `to`
  #   sites: [herbert]
  #   stations: [weir, bridge*]
  #   severities: [high, medium]
  #   limit: {messages: 10, per: 1h}    # what is held back comes as one summary
  #   quiet_hours: {from: "22:00", until: "06:30", except: [high]}

# gather: 10s                           # how long a station's faults may take to share a message
# offline_after: 30min
# sites:                                # where alerts name no zone or station, or the wrong one
#   herbert:
#     zone: Australia/Brisbane
#     stations: {weir: [sensor_1, sensor_2]}
