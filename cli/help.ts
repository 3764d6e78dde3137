export const HELP =
  `Webact makes each script in a directory a button, an HTTP endpoint and a scheduled job.

Serve
  webact [CONFIG]                  Start the server. CONFIG is JSONC or HOCON
    --host HOST                    Address to listen on (127.0.0.1)
    --port PORT                    Port to listen on (8011)
    --script-dir DIR               Where the scripts are (.)
    --data-dir DIR                 Where history and state are kept (~/.local/state/webact)
  webact worker CONFIG             Run scripts for a server on another machine
  webact reload                    For a unit's ExecReload: fails if the config is refused

Set up
  webact init DIR                  Write a config and example scripts, overwriting nothing
  webact check [CONFIG]            Report problems in the config and the scripts; takes the flags above
  webact check SCRIPT...           The same for those scripts alone
    --config CONFIG  --json
  webact import-crontab FILE DIR   Write a disabled script for each job; FILE - is standard input
    --system                       The lines have a user column
    --user NAME                    The user that the server runs as (you)
    --enable                       Write them enabled
  webact calendar EXPRESSION       Print a schedule's next times
    --from INSTANT  --count N  --time-zone ZONE  --config CONFIG  --json
  webact hash-password             Hash a password from the prompt or standard input
  webact new-token NAME            Print a new token and its config entry
    --role ROLE                    guest, viewer, operator (the default) or admin
  webact new-worker NAME           Print a new worker's entries for both configs
    --label LABEL                  May be repeated
  webact test-mail ADDRESS         Send one mail, and say what went wrong
  webact test-notify CHANNEL       The same for a channel of the config
    --config CONFIG

Back up
  webact backup FILE               Write scripts, history, output and state as a tar.gz; - is standard output
  webact restore FILE              Put that into empty directories; - is standard input
    --user NAME                    For root: who is to own the files
    --config CONFIG  --script-dir DIR  --data-dir DIR

Use a running server
  webact run NAME [key=value | key=@file]...
                                   Run a script, stream its output, and exit with its code
    -y, --yes                      Do not show its Preview or ask its Confirm on a terminal
  webact status                    List what needs attention, and exit with 1 if anything does
  webact list                      List the scripts
  webact show NAME                 Print a script's parameters, schedule and last runs
  webact runs [NAME]               List runs, newest first
    -q TEXT  --state STATE  --user NAME  --trigger TRIGGER  --since TIME  --until TIME
    --limit N  --before ID         TIME is an instant, a date, or a duration such as 2h
  webact logs NAME [-f]            Print the latest run's output; -f follows it to its end
  webact logs --run ID [-f]        The same for that run
  webact audit [NAME]              List who did what, newest first
    --user NAME  --action ACTION  --since TIME  --until TIME  --limit N  --before ID
  webact cancel ID | NAME          Cancel a run, or all of a script's
    --force                        Do not wait for a worker that is offline
  webact approve ID                Let a run start that waits for approval
    -m, --comment TEXT
  webact reject ID                 Cancel such a run
    -m, --comment TEXT
  webact pause NAME | --all        Hold automatic starts
    --until TIME  --reason TEXT
  webact resume NAME | --all       Let them go on
  webact mcp                       Serve its scripts to an AI assistant on standard input and output

  All of these take
    --url URL                      The server, or WEBACT_URL (http://127.0.0.1:8011)
    --token TOKEN                  A token, or WEBACT_TOKEN
    --json                         Print the run or the list as JSON instead; not for mcp

  -h, --help                       Print this
  -v, --version                    Print the version

Flags win over WEBACT_* variables, which win over the config file.`;
