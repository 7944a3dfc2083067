#!/bin/sh
# Whole frame times, painting included, while the map is dragged under software rendering.
# Usage: frames.sh PATH...    Needs a release build, Xvfb, xdotool and Mesa.
set -eu
[ -n "${UNDER_XVFB:-}" ] || UNDER_XVFB=1 exec xvfb-run -a -s "-screen 0 1280x720x24" "$0" "$@"

home=$(mktemp -d)
trap 'kill $program 2>/dev/null || true; rm -rf "$home"' EXIT
# Mesa logs the time of each OpenGL frame.
FISHBONE_HOME=$home GALLIUM_HUD=frametime GALLIUM_HUD_PERIOD=0 GALLIUM_HUD_VISIBLE=false GALLIUM_HUD_DUMP_DIR=$home \
    "$(dirname "$0")/../../target/release/fishbone" "$@" &
program=$!
sleep 10
xdotool search --name Fishbone windowfocus key Down sleep 2 key Escape mousemove 600 240

ticks() { awk '{ print $14 + $15 }' "/proc/$program/stat"; }
sleep 2
before=$(ticks)
sleep 5
echo "idle for 5 s: $(($(ticks) - before)) clock ticks"

# From one block out to the whole data set, two zoom levels at a time.
for _ in 1 2 3 4 5 6; do
    xdotool mousedown 1
    for step in $(seq 800); do echo "mousemove $((500 + step % 200)) 240 sleep 0.005"; done | xdotool -
    xdotool mousemove 600 240 mouseup 1 key minus minus
done
xdotool key ctrl+q
sleep 2
sort -n "$home"/frametime* |
    awk '{ ms[NR] = $1 } END { printf "median %.0f ms, 95th percentile %.0f ms (%d frames)\n", ms[int(NR / 2)], ms[int(NR * 0.95)], NR }'
