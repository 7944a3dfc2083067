#!/bin/sh
# Whole frame times, painting included, while the map is dragged under software rendering.
# Usage: frames.sh PATH...    Needs a release build, Xvfb, xdotool and Mesa's Vulkan drivers.
set -eu
[ -n "${UNDER_XVFB:-}" ] || UNDER_XVFB=1 exec xvfb-run -a -s "-screen 0 1280x720x24" "$0" "$@"

home=$(mktemp -d)
log=$home/frames.csv
FISHBONE_HOME=$home VK_INSTANCE_LAYERS=VK_LAYER_MESA_overlay \
    VK_LAYER_MESA_OVERLAY_CONFIG="output_file=$log,no_display,fps_sampling_period=0" \
    "$(dirname "$0")/../target/release/fishbone" "$@" &
program=$!
trap 'kill $program; rm -rf "$home"' EXIT
sleep 10
xdotool search --name Fishbone windowfocus key Down sleep 2 mousemove 600 240

for view in "a block" "2 levels out" "4 levels out" "6 levels out" "8 levels out"; do
    xdotool mousedown 1 mousemove 620 240 sleep 1
    first=$(($(wc -l <"$log") + 3))
    for step in $(seq 600); do echo "mousemove $((500 + step % 200)) 240 sleep 0.008"; done | xdotool -
    tail -n "+$first" "$log" | awk -F, '{ print $NF / 1000 }' | sort -n |
        awk -v view="$view" '{ ms[NR] = $1 } END { printf "%s: median %.0f ms, 95th percentile %.0f ms (%d frames)\n", view, ms[int(NR / 2)], ms[int(NR * 0.95)], NR }'
    xdotool mousemove 600 240 mouseup 1 key minus minus sleep 2
done

ticks() { awk '{ print $14 + $15 }' "/proc/$program/stat"; }
before=$(ticks)
sleep 5
echo "idle for 5 s: $(($(ticks) - before)) clock ticks"
