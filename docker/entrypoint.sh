#!/bin/sh
# Prepares the container for whichever user it runs as, then runs the command.
set -eu

results=/app/results
if [ ! -w "$results" ]; then
    echo "User $(id -u) cannot write to $results." >&2
    echo "Mount a folder of your own there, and pass --user \"\$(id -u):\$(id -g)\" to docker run." >&2
    exit 2
fi

# Compiled forms are kept in a home, which --user and --read-only both take away. /tmp would not
# do in its place: Docker's tmpfs does not let a program load them.
if [ ! -w "${HOME:-/}" ]; then
    export HOME="$results/.home"
    mkdir -p "$HOME"
fi
if [ ! -w "${TMPDIR:-/tmp}" ]; then
    export TMPDIR="$results/.home/tmp"
    mkdir -p "$TMPDIR"
fi

exec "$@"
