#!/bin/sh
# Builds the bundle when npm packs the project or installs it from git.
set -eu
deno=deno@$(node -p 'require("./package.json").optionalDependencies.deno')
npx -y --global=false "$deno" task -q bundle

# For `npm install -g git+…`, npm first links the package's directory to its temporary clone, which
# drops the dependencies and is about to dangle. On the second, last call that is put right.
installed=${npm_config_global_prefix-}/lib/node_modules/webact
case $PWD in */_cacache/tmp/*) ;; *) exit 0 ;; esac
if [ -z "${_PACOTE_NO_PREPARE_-}" ] && [ "$(readlink -f "$installed")" = "$(pwd -P)" ]; then
  rm "$installed"
  mkdir -p "$installed/dist"
  npm install --global=false --prefix "$installed/dist" --no-save --ignore-scripts "$deno"
fi
