#!/bin/sh
set -e
cd "$(dirname "$0")"
gebr generate --config gebr.toml -o build
iverilog -o build/top top.v build/disk_encoder.v build/disk_decoder.v
vvp build/top
