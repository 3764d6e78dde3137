#!/usr/bin/env bash
# <webact>
# Enabled: true
# Category: Files
# Schedule: 03:30
# CatchUp: true
# Concurrency: Skip
# Timeout: 10m
# Retry: 2
# RetryDelay: 1m
#
# Archives the script directory each night, and keeps the last seven archives in
# `$WEBACT_STATE_DIR`.
# </webact>
set -euo pipefail

archive="$WEBACT_STATE_DIR/scripts-$(date +%Y%m%d-%H%M%S).tar.gz"
tar -czf "$archive.partial" -C "$(dirname "$0")" .
mv "$archive.partial" "$archive"
echo "Wrote $archive"

archives=("$WEBACT_STATE_DIR"/scripts-*.tar.gz)
for ((index = 0; index < ${#archives[@]} - 7; index++)); do
  rm -v "${archives[index]}"
done
