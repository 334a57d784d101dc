#!/bin/sh
set -e
cd "$(dirname "$0")"
fusesoc --cores-root "$(gebr fusesoc)" --cores-root . run --target sim example:gebr:project
