#!/bin/sh
# Install the few things that the tests need and PyPI does not have. The product needs none of them.
missing=
for pair in iverilog:iverilog icebox_vlog:fpga-icestorm ghdl:ghdl tclsh:tcl clang:clang ffmpeg:ffmpeg \
    ip:iproute2 ping:iputils-ping unshare:util-linux wg:wireguard-tools wireguard-go:wireguard-go; do
    PATH="$PATH:/usr/sbin" command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
for pair in libisal.so.2:libisal2 libusb-1.0.so.0:libusb-1.0-0 libftdi1.so.2:libftdi1-2; do
    PATH="$PATH:/sbin" ldconfig -p | grep -q "${pair%:*}" || missing="$missing ${pair#*:}"
done
# clang's sanitizers are a package of their own.
ls "$(clang -print-resource-dir 2>/dev/null)"/lib/*/libclang_rt.asan* >/dev/null 2>&1 ||
    missing="$missing libclang-rt-dev"
[ -z "$missing" ] && exit 0

if ! command -v apt-get >/dev/null; then
    echo "The tests need your system's equivalents of these Debian packages:$missing" >&2
    exit 1
fi
[ "$(id -u)" = 0 ] && sudo= || sudo=sudo
echo "Installing$missing, and ccache to speed up the simulations"
$sudo apt-get update -qq
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing ccache >/dev/null
