#!/bin/sh
# Make the gateway's Debian package from a kit's wheels. `make deb` runs this.
#     build.sh KIT ARCHITECTURE PYTHON_VERSION OUT_FOLDER
# MAINTAINER is the package's contact, and COMPRESS is dpkg-deb's -Z.
set -eu
umask 022

here=$(cd "$(dirname "$0")" && pwd)
kit=$1 architecture=$2 python=$3 out=$4
version=$(basename "$kit"/gaugewatch-*.whl | cut -d- -f2)
maintainer=${MAINTAINER:-The gaugewatch maintainers <gaugewatch@example.org>}
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
lib=$root/usr/lib/gaugewatch doc=$root/usr/share/doc/gaugewatch-edge

for wheel in "$kit"/*.whl; do
    case $wheel in
    */pip-*) ;;
    *) python3 -m zipfile -e "$wheel" "$lib" ;;
    esac
done
# The workstation's half, the libraries' own tests and tools, and what only a compiler needs.
rm -rf "$lib/gaugewatch" "$lib/gaugewatch_export" "$lib/gaugewatch_training"
rm -rf "$lib/onnxruntime/transformers" "$lib/onnxruntime/quantization" "$lib/onnxruntime/tools" \
    "$lib/numpy/f2py" "$lib/numpy/distutils" "$lib/numpy/_core/include"
find "$lib" -type d \( -name tests -o -name __pycache__ \) -prune -exec rm -r {} +
find "$lib" -type f \( -name '*.pyi' -o -name '*.a' \) -delete

install -D -m 755 "$here/gaugewatch-edge" "$root/usr/bin/gaugewatch-edge"
install -D -m 644 -t "$root/usr/share/gaugewatch" "$kit/gateway.yaml" "$kit/notify.yaml"
install -D -m 644 "$here/lintian-overrides" "$root/usr/share/lintian/overrides/gaugewatch-edge"
mkdir -p "$root/lib/systemd/system" "$root/usr/share/man/man1" "$doc" "$root/DEBIAN" "$out"
for unit in "$kit"/*.service; do
    sed 's|/opt/gaugewatch/bin/|/usr/bin/|' "$unit" >"$root/lib/systemd/system/$(basename "$unit")"
done
gzip -9n <"$here/gaugewatch-edge.1" >"$root/usr/share/man/man1/gaugewatch-edge.1.gz"
{
    cat "$here/../LICENSE"
    printf '\nEach library in /usr/lib/gaugewatch has its own licence, in its folder or its .dist-info.\n'
} >"$doc/copyright"
printf 'gaugewatch-edge (%s) stable; urgency=medium\n\n  * Built from gaugewatch %s.\n\n -- %s  %s\n' \
    "$version" "$version" "$maintainer" "$(date -R)" | gzip -9n >"$doc/changelog.gz"

for script in preinst postinst prerm postrm; do
    {
        printf '#!/bin/sh\nset -e\nthis_version=%s\n\n' "$version"
        cat "$here/services.sh" "$here/$script"
    } >"$root/DEBIAN/$script"
    chmod 755 "$root/DEBIAN/$script"
done
(cd "$root" && find lib usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)
cat >"$root/DEBIAN/control" <<EOF
Package: gaugewatch-edge
Version: $version
Architecture: $architecture
Maintainer: $maintainer
Installed-Size: $(du -sk "$root" | cut -f1)
Depends: python3 (>= $python), python3 (<< 3.$((${python#3.} + 1))), libc6 (>= 2.34), libstdc++6, zlib1g, passwd
Suggests: mosquitto
Section: science
Priority: optional
Description: fault detection for river sensor networks: the gateway
 A service that takes sensors' readings from MQTT, gives each a quality flag
 with a model that was trained for the site, and publishes an alert for each
 fault. It comes with the notifier, which sends those alerts to people, and
 with all the Python libraries that the two need.
EOF
chmod 755 "$root"
dpkg-deb --root-owner-group "-Z${COMPRESS:-xz}" --build "$root" "$out"
