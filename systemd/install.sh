#!/bin/sh
# Install or upgrade the gateway from a folder of wheels, with no network:
#     sudo ./install.sh [--notify] [WHEELS]
# `make kit` builds that folder, with this script in it. Running it again changes no settings and
# no state. With DESTDIR set, files go under that folder, and users and systemd are left alone.
# --notify adds the notifier, which later runs then upgrade too.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
notify=
if [ "${1:-}" = --notify ]; then
    notify=yes
    shift
fi
wheels=${1:-$here}
root=${DESTDIR:-}
python=${PYTHON:-python3}
venv=$root/opt/gaugewatch
[ ! -f "$root/etc/systemd/system/gaugewatch-notify.service" ] || notify=yes

fail() {
    echo "error: $1" >&2
    exit 2
}

[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run this with sudo"
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "Python 3.11 or newer is needed"
set -- "$wheels"/gaugewatch-*.whl
[ $# = 1 ] && [ -f "$1" ] || fail "$wheels must hold exactly one gaugewatch wheel; \`make kit\` builds it"
ours=$1
set -- "$wheels"/pip-*.whl
[ -f "$1" ] || fail "$wheels holds no pip wheel; \`make kit\` builds the folder"

umask 022
# Debian's Python comes without ensurepip, so pip is run straight from its wheel.
"$python" -m venv --without-pip "$venv"
pip() {
    "$venv/bin/python" "$pip_wheel/pip" --isolated --disable-pip-version-check --quiet install \
        --no-index --find-links "$wheels" "$@"
}
pip_wheel=$1
pip --upgrade "$ours${notify:+[notify]}" || fail "the wheels do not fit this machine; build the kit for its processor and Python"
pip --force-reinstall --no-deps "$ours"

mkdir -p "$root/etc/gaugewatch" "$root/etc/systemd/system"
# A credential that was added to a unit itself would be lost with it, so it moves to a drop-in.
for name in gaugewatch.service gaugewatch@.service ${notify:+gaugewatch-notify.service}; do
    unit=$root/etc/systemd/system/$name
    if [ -f "$unit" ] && grep -q '^LoadCredential' "$unit"; then
        mkdir -p "$unit.d"
        { echo '[Service]'; grep '^LoadCredential' "$unit"; } >>"$unit.d/credentials.conf"
    fi
    install -m 644 "$here/$name" "$unit"
done
for name in gateway.yaml ${notify:+notify.yaml}; do
    example=$here/$name
    [ -f "$example" ] || example=$here/../configs/$name
    [ -e "$root/etc/gaugewatch/$name" ] || install -m 644 "$example" "$root/etc/gaugewatch/"
done

if [ -z "$root" ]; then
    id gaugewatch >/dev/null 2>&1 ||
        useradd --system --user-group --no-create-home --shell /usr/sbin/nologin gaugewatch
    ln -sf "$venv/bin/gaugewatch-edge" /usr/local/bin/gaugewatch-edge
    if [ -d /run/systemd/system ]; then
        systemctl daemon-reload
        systemctl try-restart gaugewatch.service 'gaugewatch@*.service' ${notify:+gaugewatch-notify.service}
    fi
fi

echo "Installed gaugewatch $("$venv/bin/gaugewatch-edge" --version). The first time:"
echo "  copy a bundle to /etc/gaugewatch/bundle, and edit /etc/gaugewatch/gateway.yaml"
echo "  sudo gaugewatch-edge check"
echo "  sudo systemctl enable --now gaugewatch"
if [ -n "$notify" ]; then
    echo "For the notifier, edit /etc/gaugewatch/notify.yaml, and then:"
    echo "  sudo gaugewatch-edge notify --test"
    echo "  sudo systemctl enable --now gaugewatch-notify"
fi
