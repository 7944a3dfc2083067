#!/bin/sh
# Packs built programs for release. Usage: pack.sh linux|macos|windows BUILT_FOLDER OUT_FOLDER
set -eu
system=$1
built=$(cd "$2" && pwd)
mkdir -p "$3"
out=$(cd "$3" && pwd)
cd "$(dirname "$0")/../.."
version=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml | head -n 1)

folder="$out/fishbone"
rm -rf "$folder" "$out/fishbone-$system"*
mkdir "$folder"
cp -R README.md LICENSE docs assets/fonts/OFL.txt "$folder"

case $system in
linux)
    cp "$built/fishbone" assets/packaging/fishbone.desktop "$folder"
    cp assets/icon.svg "$folder/fishbone.svg"
    tar -czf "$out/fishbone-linux.tar.gz" -C "$out" fishbone
    ;;
macos)
    contents="$folder/Fishbone.app/Contents"
    mkdir -p "$contents/MacOS" "$contents/Resources"
    cp "$built/fishbone" "$contents/MacOS"
    sed "s/@VERSION@/$version/" assets/packaging/Info.plist >"$contents/Info.plist"
    sips -s format icns assets/icon.png --out "$contents/Resources/fishbone.icns"
    # Without a signature of any kind, macOS calls a downloaded bundle damaged.
    codesign --force --sign - "$folder/Fishbone.app"
    tar -czf "$out/fishbone-macos.tar.gz" -C "$out" fishbone
    ;;
windows)
    cp "$built/fishbone.exe" "$built/fishbone-cli.exe" "$folder"
    # At a prompt, `fishbone` finds a .com before an .exe.
    cp "$built/fishbone-cli.exe" "$folder/fishbone.com"
    cp assets/packaging/installer.nsi assets/icon.ico "$out"
    cd "$out"
    7z a -bso0 -bsp0 fishbone-windows.zip fishbone
    makensis -V2 "-DVERSION=$version" installer.nsi
    rm installer.nsi icon.ico
    ;;
*)
    echo "pack.sh: there is no system called $system" >&2
    exit 2
    ;;
esac
rm -r "$folder"
