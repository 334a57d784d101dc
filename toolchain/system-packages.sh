#!/bin/sh
# Install the few things that PyPI does not have: for the tests, or with "network" only those for
# the gateway's demo. Generating and simulating cores needs none of them.
PATH="$PATH:${SYSTEM_PATH-/usr/sbin:/sbin}"
programs="ip:iproute2 ping:iputils-ping unshare:util-linux"
missing= speedup=
if [ "${1-}" != network ]; then
    programs="$programs iverilog:iverilog icebox_vlog:fpga-icestorm ghdl:ghdl tclsh:tcl clang:clang
        ffmpeg:ffmpeg wg:wireguard-tools wireguard-go:wireguard-go"
    for pair in libisal.so.2:libisal2 libusb-1.0.so.0:libusb-1.0-0 libftdi1.so.2:libftdi1-2; do
        ldconfig -p | grep -q "${pair%:*}" || missing="$missing ${pair#*:}"
    done
    # clang's sanitizers are a package of their own.
    ls "$(clang -print-resource-dir 2>/dev/null)"/lib/*/libclang_rt.asan* >/dev/null 2>&1 ||
        missing="$missing libclang-rt-dev"
    speedup=" ccache"
fi
for pair in $programs; do
    command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
[ -z "$missing" ] && exit 0

give_up() {
    echo "Install these Debian packages, or your system's equivalents, and try again:$missing" >&2
    exit 1
}
command -v apt-get >/dev/null || give_up
[ "$(id -u)" = 0 ] && sudo= || sudo=sudo
echo "Installing$missing$speedup"
$sudo apt-get update -qq || give_up
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing $speedup >/dev/null || give_up
