# Settings for `gaugewatch office --config office.yaml`.
# Paths are relative to this file. docs/data-officer/office.md lists every key.

state_dir: /var/lib/gaugewatch-office   # the database, the signing key and each site's files

broker:
  host: 127.0.0.1
  port: 1883
  # username: office                    # needs to read gaugewatch/# and write gaugewatch/+/deploy
  # password_credential: office-mqtt-password

# port: 8080
# url: https://office.example.org       # that of a proxy with TLS; it needs accounts
# database: postgresql://office@db.example.org/gaugewatch
# key: deploy.key                       # if the gateways already trust one from `gaugewatch keygen`
# silent_after: 1d                      # a site with no reading for this long needs a visit

# fetch:                                # how a gateway is asked for what the office lacks
#   every: 1h
#   bytes_per_second: 4000
