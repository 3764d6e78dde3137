#!/usr/bin/env bash
# <webact>
# Category: Examples
# Param: name=Line default=world max=60 help="Whom to greet"
#
# Says hello. Each parameter arrives as a `WEBACT_PARAM_…` variable.
# </webact>
echo "Hello, $WEBACT_PARAM_NAME!"
