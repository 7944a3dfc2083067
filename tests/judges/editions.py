"""Compares Newton's three editions of centerlines with GeoPandas, and holds Fishbone's changes.csv against that.

    editions.py FISHBONE NEWTON_FOLDER WORK_FOLDER

It judges each newer row whose DPW_ID is unique in both editions or whose line is unchanged, and prints those that
differ. It then removes the fields of IDs, and counts the rows that are paired as before.
"""

import subprocess
import sys
import warnings
from pathlib import Path

import geopandas
import pandas
import shapely

warnings.simplefilter("ignore")
IDS = ["DPW_ID", "OBJECTID", "StreetID", "Segment", "Segment_ID", "Complete_SegID"]
MOVED_M = 0.25
NEAR_M = 1
LEAST_AGREEMENT = 0.99
LEAST_PAIRED_ALIKE = 0.98


def changes_by_fishbone(fishbone, old_path, new_path, out):
    command = [fishbone, "check", "--roads", new_path, "--before", old_path, "--out", out]
    subprocess.run(command, check=True, capture_output=True)
    return pandas.read_csv(out / "changes.csv", keep_default_na=False, dtype=str)


def pairs_by_geopandas(old, new):
    """Returns the earlier row of each newer one that a unique ID, line or nearby line ties to it."""
    pairs = {}
    for keys in [lambda roads: roads.DPW_ID.where(roads.DPW_ID > 0), outline]:
        earlier, newer = (keys(roads).dropna().drop_duplicates(keep=False) for roads in (old, new))
        taken = set(pairs.values())
        rows = {key: row for row, key in earlier.items() if row not in taken}
        pairs |= {row: rows[key] for row, key in newer.items() if key in rows and row not in pairs}
    # Lines that were redrawn with other vertices.
    candidates = zip(*old.sindex.query(new.geometry, "dwithin", distance=NEAR_M))
    near = [(row, earlier) for row, earlier in candidates if new.geometry[row].hausdorff_distance(old.geometry[earlier]) < NEAR_M]
    near = pandas.DataFrame(near).drop_duplicates(0, keep=False).drop_duplicates(1, keep=False)
    taken = set(pairs.values())
    return pairs | {row: earlier for row, earlier in near.to_numpy() if row not in pairs and earlier not in taken}


def outline(roads):
    return roads.geometry.map(lambda line: str(sorted(map(tuple, shapely.get_coordinates(line).round(1)))))


def is_blank(value):
    return pandas.isna(value) or str(value).strip() == ""


def change_by_geopandas(old, new, fields):
    differing = {name for name in fields if old[name] != new[name] and not (is_blank(old[name]) and is_blank(new[name]))}
    [start, end], [new_start, new_end] = (shapely.points(shapely.get_coordinates(own.geometry)[[0, -1]]) for own in (old, new))
    if start.distance(new_end) + end.distance(new_start) < (start.distance(new_start) + end.distance(new_end)) / 2:
        return "reversed", differing
    if old.geometry.hausdorff_distance(new.geometry) > MOVED_M:
        return "moved", differing
    return ("changed" if differing else "same"), differing


def judge(old, new, changes):
    fields = [name for name in new.columns if name in old.columns and name != "geometry"]
    reported = {}
    for change in changes[changes.row != ""].itertuples():
        reported.setdefault(int(change.row) - 1, []).append(change)
    pairs, disputed = pairs_by_geopandas(old, new), 0
    for row, earlier in pairs.items():
        kind, differing = change_by_geopandas(old.loc[earlier], new.loc[row], fields)
        said = [
            # GeoPandas sees only that the shape of a split or merged line differs.
            ("moved" if own.change in ("split", "merged") else own.change, set(own.fields.split(";")) - {""})
            for own in reported.get(row, [])
            if own.row_before == str(earlier + 1)
        ]
        if said != [(kind, differing)] and (kind != "same" or row in reported):
            disputed += 1
            theirs = [(own.change, own.row_before, own.fields) for own in reported.get(row, [])]
            print(f"  row {row + 1}, {new.NAME[row]}: {kind} from {earlier + 1} {sorted(differing)}, but {theirs}")
    for kind, column, own, others in [("added", "row", new, old), ("deleted", "row_before", old, new)]:
        has_a_neighbor = own.index.isin(own.sindex.query(others.geometry, "dwithin", distance=NEAR_M)[1])
        strangers = own.index[~has_a_neighbor & ~own.DPW_ID.isin(others.DPW_ID[others.DPW_ID > 0])]
        missed = {str(row + 1) for row in strangers} - set(changes[changes.change == kind][column])
        print(f"  {len(strangers)} lines are far from any of the other edition; not reported as {kind}: {sorted(missed)}")
        disputed += len(missed)
    print(f"{len(pairs) - disputed} of {len(pairs)} rows agree; {len(new) - len(pairs)} have no ID or line in common")
    return 1 - disputed / len(pairs)


def partners(fishbone, old, new, work):
    """Returns the earlier rows of each newer one. A field that differs in every row makes changes.csv list them all."""
    for name, roads in [("old", old), ("new", new)]:
        roads.assign(Edition=name).to_file(work / f"{name}.gpkg", layer="roads")
    changes = changes_by_fishbone(fishbone, work / "old.gpkg", work / "new.gpkg", work / "out")
    return changes[changes.row != ""].groupby("row").row_before.apply(frozenset)


def main(fishbone, newton, work):
    for years in [(2015, 2019), (2019, 2024), (2015, 2024)]:
        print(*years)
        paths = [Path(newton) / f"roads_{year}.gpkg" for year in years]
        old, new = (geopandas.read_file(path) for path in paths)
        changes = changes_by_fishbone(fishbone, *paths, Path(work) / "out")
        assert judge(old.to_crs(26986), new.to_crs(26986), changes) >= LEAST_AGREEMENT
        with_ids = partners(fishbone, old, new, Path(work))
        without = partners(fishbone, *(roads.drop(columns=IDS, errors="ignore") for roads in (old, new)), Path(work))
        assert len(with_ids) == len(without) == len(new)
        print(f"{(with_ids == without).sum()} of {len(new)} rows are paired alike without IDs")
        assert (with_ids == without).mean() >= LEAST_PAIRED_ALIKE


main(*sys.argv[1:])
