#!/bin/sh
# The npm package's command. It becomes Deno, so signals reach the server and Node is not needed.
self=$(readlink -f "$0")
package=${self%/packaging/*}

# A reload must not kill a server that is still loading. It takes the signal over once it can.
case ${1-} in "" | -* | *[./]*) trap "" HUP ;; esac

# npm puts dependencies inside the package or in a directory above it.
directory=$package/dist
while [ -n "$directory" ]; do
  for deno in "$directory"/node_modules/@deno/*/deno; do
    if [ -x "$deno" ]; then
      # Without that limit, V8 would grow by 60 MB under load and gain no speed.
      DENO_NO_UPDATE_CHECK=1 exec "$deno" run -A --no-config --no-npm \
        --v8-flags=--max-semi-space-size=4 "$package/dist/webact.js" "$@"
    fi
  done
  directory=${directory%/*}
done
echo "webact: the deno package has no runtime for this system; reinstall with optional dependencies" >&2
exit 1
