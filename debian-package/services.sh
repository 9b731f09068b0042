# Shared by the package's scripts. Services are stopped while their files change, and those that
# were running are started again.
stopped=/run/gaugewatch-edge.stopped

has_systemd() {
    [ -d /run/systemd/system ]
}

stop_services() {
    has_systemd || return 0
    for unit in $(systemctl list-units --plain --no-legend --state=active,activating,reloading \
        gaugewatch.service 'gaugewatch@*.service' gaugewatch-notify.service | cut -d' ' -f1); do
        echo "$unit" >>"$stopped"
        systemctl stop "$unit"
    done
}

start_services() {
    has_systemd || return 0
    systemctl daemon-reload
    [ -f "$stopped" ] || return 0
    # deb-systemd-invoke would leave out one that was started by hand, and never enabled.
    sort -u "$stopped" | while read -r unit; do
        systemctl start "$unit" || echo "$unit did not start; see: journalctl -u $unit" >&2
    done
    rm "$stopped"
}

