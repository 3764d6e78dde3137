#!/bin/sh
# The npm package's command. It becomes Deno, so signals reach the server and Node is not needed.
self=$(readlink -f "$0")
package=${self%/packaging/*}

# npm puts dependencies inside the package or in a directory above it.
directory=$package/dist
while [ -n "$directory" ]; do
  for deno in "$directory"/node_modules/@deno/*/deno; do
    if [ -x "$deno" ]; then
      DENO_NO_UPDATE_CHECK=1 exec "$deno" run -A --no-config --no-npm "$package/dist/webact.js" "$@"
    fi
  done
  directory=${directory%/*}
done
echo "webact: the deno package has no runtime for this system; reinstall with optional dependencies" >&2
exit 1
