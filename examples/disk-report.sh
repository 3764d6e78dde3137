#!/usr/bin/env bash
# <webact>
# Enabled: true
# Category: Monitoring
# Schedule: Mon..Fri 08:00
# Timeout: 1m
# Param: limit=Number default=90 min=1 max=100 help="Fail when a disk is fuller than this, in percent"
#
# Reports how full the disks are, and **fails** when one is past the limit.
#
# Add a `NotifyErrorMail` line to hear of it.
# </webact>
set -euo pipefail

df -Ph | awk -v limit="$WEBACT_PARAM_LIMIT" '
  NR == 1 { print; next }
  $1 !~ /^\/dev\/loop/ && ($1 ~ /^\// || $6 == "/") {
    print
    if ($5 + 0 > limit) { print $6 " is " $5 " full" > "/dev/stderr"; full = 1 }
  }
  END { exit full }'
