#!/usr/bin/env python3
"""Times `fishbone check` beside the GeoPandas reference, in other formats, and on awkward shapes.

Usage: command_line.py TOOLS WORK [state] [formats] [boundary] [msag] [telephones] [convert] [editions] [release] [shapes] [scale]

TOOLS holds make_state.py and reference.py, which need GeoPandas. Data is made once, in WORK.
`release` compares with the program that EARLIER_FISHBONE names.
Needs a release build, ogr2ogr and Linux.
"""
import csv
import filecmp
import json
import math
import os
import random
import string
import subprocess
import sys
import time
from pathlib import Path

PROGRAM = Path(__file__).resolve().parents[2] / "target/release/fishbone"
TOOLS, WORK = Path(sys.argv[1]), Path(sys.argv[2])


def measure(command, highest_exit_code=0, **environment):
    """Seconds and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env={**os.environ, **environment})
    _, status, usage = os.wait4(process.pid, 0)
    if not 0 <= os.waitstatus_to_exitcode(status) <= highest_exit_code:
        sys.exit(f"failed: {command}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def check(points, roads, *more, out="out", runs=3, program=PROGRAM, **environment):
    """The median run. Old results are removed first, so that freeing them is not timed."""
    results = []
    for _ in range(runs):
        for old in (WORK / out).glob("*"):
            old.unlink()
        results.append(measure([program, "check", "--points", points, "--roads", roads, "--out", WORK / out, *more], **environment))
    return sorted(results)[runs // 2]


def copies(count):
    folder = WORK / f"state{count}"
    if not (folder / "roads.shp").exists():
        subprocess.run([sys.executable, TOOLS / "make_state.py", str(count), folder], check=True)
    return folder / "points.shp", folder / "roads.shp"


def statuses(path):
    with open(path, newline="") as file:
        return {row["point_row"]: row["status"] for row in csv.DictReader(file)}


def processor_ticks():
    """Those spent working, and those that the host gave to others."""
    user, nice, system, *_, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return user + nice + system, stolen


def state():
    layers = copies(48)
    # They take turns, so that a busy spell on the machine slows both.
    reference = [sys.executable, TOOLS / "reference.py", "nena", *layers, WORK / "reference.csv"]
    before = processor_ticks()
    turns = {
        "reference": lambda: measure(reference),
        "the three fishbone checks": lambda: check(*layers, "--only", "not-reflected,multiple,misordered", runs=1),
        "all checks with --fixes": lambda: check(*layers, "--fixes", runs=1),
        "all checks": lambda: check(*layers, runs=1),
    }
    rounds = [{name: run() for name, run in turns.items()} for _ in range(5)]
    busy, stolen = (now - then for now, then in zip(processor_ticks(), before))
    print(f"other virtual machines took {stolen / (busy + stolen):.0%} of the processor time")
    medians = {name: sorted(turn[name] for turn in rounds)[2] for name in turns}
    for name, (seconds, megabytes) in medians.items():
        print(f"{name}: {seconds:.2f} s, {megabytes:.0f} MB: {medians['reference'][0] / seconds:.1f} times as fast as the reference")
    check(*layers, out="one_thread", runs=1, RAYON_NUM_THREADS="1")
    same = all(filecmp.cmp(file, WORK / "one_thread" / file.name, shallow=False) for file in (WORK / "out").iterdir())
    ours, theirs = statuses(WORK / "out/fishbones.csv"), statuses(WORK / "reference.csv")
    differing = sum(ours.get(point) != status for point, status in theirs.items())
    print(f"{differing} of {len(theirs)} statuses differ; one thread gives the same bytes: {same}")


def release():
    """A plain check in turns with an earlier release."""
    earlier = os.environ.get("EARLIER_FISHBONE")
    if not earlier:
        print("release: not measured, since EARLIER_FISHBONE is not set")
        return
    layers = copies(48)
    turns = [(check(*layers, runs=1, program=earlier), check(*layers, runs=1)) for _ in range(9)]
    (then, then_megabytes), (now, megabytes) = (sorted(runs)[4] for runs in zip(*turns))
    print(f"earlier: {then:.2f} s, {then_megabytes:.0f} MB; now: {now:.2f} s, {megabytes:.0f} MB: {now / then:.2f} times the time")


def formats():
    layers = copies(48)
    shapefile = check(*layers)[0]
    for ending, driver in [("gpkg", "GPKG"), ("gdb", "OpenFileGDB")]:
        converted = [layer.with_suffix(f".{ending}") for layer in layers]
        for source, target in zip(layers, converted):
            if not target.exists():
                subprocess.run(["ogr2ogr", "-f", driver, target, source], check=True)
        seconds = check(*converted)[0]
        print(f"{ending}: {seconds:.2f} s, {seconds / shapefile:.2f} times the shapefile's")
    edit = [PROGRAM, "edit", converted[0], "--in-place", "--row", "500000", "--set", f"St_Name=Elm{random.randrange(10**6)}"]
    print(f"opening the geodatabase, and saving one edit in it: {measure(edit)[0]:.2f} s")


def scale():
    # The small runs are on both sides of each large one, since the machine's speed drifts.
    small = [check(*copies(48), runs=5)]
    for _ in range(3):
        seconds, megabytes = check(*copies(480), runs=1)
        small.append(check(*copies(48), runs=5))
        one = [(before + after) / 2 for before, after in zip(*small[-2:])]
        print(f"480 copies: {seconds:.1f} s, {megabytes:.0f} MB: {seconds / one[0]:.1f} times the time, {megabytes / one[1]:.1f} times the memory")


def boundary():
    """Two zones that share a wavering edge, and lie a little apart along some of it."""
    edge = [[-100 + 0.001 * math.sin(n / 7), 40 + n / 1e6] for n in range(250_000)]
    shifted = [[x + (1e-6 if n % 10_000 > 9900 else 0), y] for n, (x, y) in enumerate(edge)]
    rings = [[*line, [far, line[-1][1]], [far, 40], line[0]] for line, far in [(edge, -100.2), (shifted, -99.8)]]
    features = [{"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [ring]}} for ring in rings]
    path = WORK / "psap.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    roads = PROGRAM.parents[2] / "sample_data/town/road_centerlines.geojson"
    seconds = measure([PROGRAM, "check", "--roads", roads, "--boundary", path, "--out", WORK / "out"])[0]
    print(f"a boundary of 500,000 vertices: {seconds:.2f} s")


def msag():
    path = WORK / "msag.csv"
    path.write_text("Street,Low,High,Community\n" + "".join(f"NORTH LAKE {n} STREET WEST,1,99,KELOWNA\n" for n in range(100_000)))
    print(f"100,000 distinct MSAG names: {measure([PROGRAM, 'msag', path, '--convention', 'bc'])[0]:.2f} s")


def telephones():
    """An ALI record for each point and a wide MSAG, with a third of the towns spelled otherwise."""
    points, roads = copies(48)
    ali, table = WORK / "ali.csv", WORK / "wide_msag.csv"
    if not table.exists():
        generated = subprocess.run([PROGRAM, "msag", "--from-roads", roads], capture_output=True, check=True, text=True).stdout
        records = list(csv.DictReader(generated.lstrip("\ufeff").splitlines()))
        towns = sorted({record["Community"] for record in records})
        spelling = {town: f"{town} TWP" if number % 3 == 0 else town for number, town in enumerate(towns)}
        listed = subprocess.run(["ogr2ogr", "-f", "CSV", "/vsistdout/", points], capture_output=True, check=True, text=True).stdout
        with ali.open("w") as out:
            out.write("TN,HouseNumber,Street,Community,ClassOfService\n")
            for number, point in enumerate(csv.DictReader(listed.splitlines())):
                street = f"{point['St_Name']} {point['St_PosTyp']}".upper()
                town = spelling.get(point["Inc_Muni"].upper(), "")
                out.write(f"{5550000000 + number},{point['Add_Number']},{street},{town},{'RESD' if number % 25 else 'WPH2'}\n")
        streets = sorted({(record["Street"], spelling[record["Community"]]) for record in records})
        table.write_text("Street,Low,High,Community\n" + "".join(f"{street},1,9999,{town}\n" for street, town in streets))
    plain = check(points, roads)[0]
    seconds, megabytes = check(points, roads, "--ali", ali, "--msag", table)
    print(f"With ALI and MSAG: {seconds:.2f} s, {seconds / plain:.1f} times a plain check of {plain:.2f} s, {megabytes:.0f} MB")


def convert():
    points, roads = copies(48)
    for old in WORK.glob("submission.gpkg*"):
        old.unlink()
    command = [PROGRAM, "convert", "--points", points, "--roads", roads, "--schema", "nena-3", "--agency", "state.example"]
    for month in ("the first submission", "the next, which keeps its NGUIDs"):
        seconds, megabytes = measure([*command, "--value", "A1=MA", "--out", WORK / "submission.gpkg"], highest_exit_code=1)
        print(f"{month}: {seconds:.1f} s, {megabytes:.0f} MB")


def editions():
    """The state against an export in another order, which lacks a hundredth of its points and some of its roads."""
    older, newer = copies(48), [WORK / "newer" / name for name in ("points.shp", "roads.shp")]
    for source, target, step in zip(older, newer, (97, 397)):
        target.parent.mkdir(exist_ok=True)
        if not target.exists():
            query = f"select * from {source.stem} where rowid % {step} <> 0 order by random()"
            subprocess.run(["ogr2ogr", target, source, "-dialect", "sqlite", "-sql", query], check=True)
    plain = check(*newer)[0]
    seconds, megabytes = check(*newer, "--before", older[0], "--before", older[1])
    print(f"With --before: {seconds:.2f} s, {seconds / plain:.1f} times a plain check of {plain:.2f} s, {megabytes:.0f} MB")


def shapes():
    random.seed(1)

    def road(block):
        ends = {"L_From": 20 * block + 1, "L_To": 20 * block + 19, "R_From": 20 * block + 2, "R_To": 20 * block + 20}
        line = [[-100 + block / 1000, 40], [-100 + (block + 1) / 1000, 40]]
        return {"type": "Feature", "properties": {"Street": "Long Hwy", **ends}, "geometry": {"type": "LineString", "coordinates": line}}

    def house(n, street="Long Hwy"):
        return [-100 + n / 10_000, 40.0002, 2 * n + 1, street, ""]

    def word(seed):
        return "".join(random.Random(seed).choices(string.ascii_uppercase, k=8))

    cases = [
        ("units at one address", 5000, lambda n: [-99.9995 + n % 70 / 1e6, 40.0002 + n // 70 / 1e6, 11, "Long Hwy", n]),
        ("points on one highway", 20_000, house),
        ("points on one highway, nearly all crossing", 20_000, lambda n: [-100 + random.random() * 2, *house(n)[1:]]),
        ("points on one highway, on the wrong side but for a stray, with fixes", 20_000, lambda n: [house(n)[0], 39.9998, *house(n)[2:]] if n else [-98, *house(n)[1:]]),
        ("points on one unknown street", 50_000, lambda n: house(n, "Nowhere Rd")),
        ("points on unknown streets", 50_000, lambda n: house(n, f"Nowhere {n} Rd")),
        ("points with 40 wide fields", 20_000, lambda n: house(n) + [f"{n} {field} ".ljust(250, "x") for field in range(40)]),
        ("points on streets that an MSAG lacks", 50_000, lambda n: house(n, f"{word(n // 20)} Rd")),
    ]
    points, roads, table = WORK / "points.csv", WORK / "roads.geojson", WORK / "msag.csv"
    for name, size, row in cases:
        times = []
        for count in (size, 4 * size):
            roads.write_text(json.dumps({"type": "FeatureCollection", "features": [road(block) for block in range(count // 10)]}))
            with open(points, "w", newline="") as file:
                writer = csv.writer(file)
                writer.writerow(["lon", "lat", "number", "street", "unit"] + [f"note{n}" for n in range(len(row(0)) - 5)])
                writer.writerows(map(row, range(count)))
            table.write_text("Street,Low,High\n" + "".join(f"{word(count + n)} RD,1,99\n" for n in range(count // 10)))
            times.append(check(points, roads, *["--msag", table] * ("MSAG" in name), *["--fixes"] * ("fixes" in name))[0])
        print(f"{size} {name}: {times[0]:.2f} s; four times as many: {times[1]:.2f} s")


WORK.mkdir(parents=True, exist_ok=True)
parts = {part.__name__: part for part in (state, formats, boundary, msag, telephones, convert, editions, release, shapes, scale)}
for name in sys.argv[3:] or parts:
    parts[name]()
