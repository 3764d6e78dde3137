#!/usr/bin/env python3
# <webact>
# Category: Monitoring
# ContentType: application/json
#
# A JSON endpoint with the machine's load and free disk space.
# </webact>
import json
import os
import shutil
import socket
import sys

status = {
    "host": socket.gethostname(),
    "load": os.getloadavg(),
    "freeBytes": shutil.disk_usage("/").free,
}

# Over HTTP, the first argument is a JSON file that describes the request.
if len(sys.argv) > 1:
    with open(sys.argv[1], encoding="utf-8") as request:
        status["askedFrom"] = json.load(request)["remoteAddr"]

print(json.dumps(status, indent=2))
