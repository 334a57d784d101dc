#!/bin/sh
set -e
cd "$(dirname "$0")"
gebr generate --config gebr.toml -o build
iverilog -o build/top top.v build/memory_encoder.v build/memory_decoder.v
vvp build/top
