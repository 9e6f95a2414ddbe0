#!/bin/sh
# Installs the .deb in a new Debian root without Python, self-tests it as an ordinary user whose home
# has spaces and accents, and removes it. Run as root, with debootstrap:
#     packaging/check_deb.sh dist/metapop-studio_*.deb [MIRROR]
set -eu
root="$(mktemp -d)"
chmod 755 "$root"
inside() { chroot "$root" env -i PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive "$@"; }
trap 'umount "$root/proc" 2>/dev/null || true; rm -rf --one-file-system "$root"' EXIT

debootstrap --variant=minbase bookworm "$root" ${2:+"$2"} >/dev/null
cp "$1" "$root/tmp/studio.deb"
mount -t proc proc "$root/proc"
inside apt-get update -qq
inside apt-get install -qq -y --no-install-recommends /tmp/studio.deb >/dev/null
# Before the screen is installed, so that its libraries cannot hide a missing dependency.
if inside sh -c 'cd /opt/metapop-studio/_internal/PySide6/Qt
        LD_LIBRARY_PATH=lib:../.. ldd plugins/platforms/libqxcb.so lib/libQt6Widgets.so.6' |
    grep "not found"; then exit 1; fi
inside apt-get install -qq -y --no-install-recommends xvfb xauth >/dev/null
if inside sh -c 'ls /usr/bin | grep ^python'; then exit 1; fi

home="/home/Åsa Öst é"
inside useradd --create-home --home-dir "$home" ecologist
as_user() {
    inside setpriv --reuid ecologist --regid ecologist --clear-groups \
        env --chdir "$home" HOME="$home" LANG=C.UTF-8 "$@"
}
test -z "$(as_user find /opt/metapop-studio -writable)"
as_user xvfb-run -a metapop-studio --self-test
as_user metapop report example:persistence

inside dpkg --purge metapop-studio
test -z "$(inside find /opt /usr /etc -iname '*metapop*')"
echo "Installed, passed its self-test, and uninstalled cleanly."
