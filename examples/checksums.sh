#!/usr/bin/env bash
# <webact>
# Category: Files
# Param: files=Files required help="Any number of files, of any size"
#
# Prints the SHA-256 and the size of each uploaded file.
# </webact>
set -euo pipefail

# An argument file's name starts with the SHA-256 of its content.
while IFS= read -r path; do
  name=${path##*/}
  printf '%s  %d bytes\n' "${name:0:64}" "$(wc -c < "$path")"
done <<< "$WEBACT_PARAM_FILES"
