# Completion for bash. Commands and flags are read from `webact --help`, so they cannot fall behind.

_webact() {
  local current=${COMP_WORDS[COMP_CWORD]} chosen=${COMP_WORDS[1]}
  local line found owner commands=" " section=" " owners="" words=""
  local -A flags=()

  while IFS= read -r line; do
    # Whose flags follow: a command's, the server's, those of the section's commands, or anyone's.
    if [[ $line =~ ^\ \ webact\ ([a-z][a-z-]*) ]]; then
      owners=${BASH_REMATCH[1]} commands+="$owners " section+="$owners "
    elif [[ $line == "  webact "* ]]; then
      owners=.server
    elif [[ $line == "  All of these"* ]]; then
      owners=$section
    elif [[ $line == "  -"* ]]; then
      owners=".server $commands"
    elif [[ $line == [![:space:]]* ]]; then
      owners="" section=" "
    fi
    found=""
    [[ $line == *"the flags above"* ]] && found=${flags[.server]}
    while [[ $line =~ (--[a-z][a-z-]*)(.*) ]]; do
      found+=" ${BASH_REMATCH[1]}" line=${BASH_REMATCH[2]}
    done
    for owner in $owners; do flags[$owner]+=$found; done
  done < <("$1" --help 2> /dev/null)

  [[ $COMP_CWORD -gt 1 && $commands == *" $chosen "* ]] || chosen=.server
  if [[ $current == -* ]]; then
    words=${flags[$chosen]-}
  elif [[ $COMP_CWORD == 1 ]]; then
    words=$commands
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

# Where nothing matches, files are offered.
complete -o default -F _webact webact
