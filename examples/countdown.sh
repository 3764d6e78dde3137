#!/usr/bin/env bash
# <webact>
# Category: Examples
# Concurrency: Queue
# Param: seconds=Number default=10 min=1 max=600 pattern=\d+ help="How long it takes"
# Param: outcome=Choice(succeed,fail) default=succeed
#
# Draws a progress bar in colour. Watch it live, or cancel it half way.
# </webact>
set -euo pipefail

echo "Counting down from $WEBACT_PARAM_SECONDS"
steps=$((WEBACT_PARAM_SECONDS * 5))
bar='##############################'
for ((step = 1; step <= steps; step++)); do
  printf '\r\033[36m[%-30s]\033[0m %3d%%' "${bar:0:step * 30 / steps}" $((step * 100 / steps))
  sleep 0.2
done

if [[ $WEBACT_PARAM_OUTCOME == fail ]]; then
  printf '\n'
  printf '\033[31mFailed, as asked.\033[0m\n' >&2
  exit 1
fi
printf '\n\033[32mDone.\033[0m\n'
