"""Read the manifests of formats 1 to 4. They list a group for each refinement, where we have records."""

from typing import Any

_EXPECTED = ("limits", "gated", "concessions", "floor", "derived", "violations", "baseline_tolerance")
_BEFORE_RESIDUALS = "the results are older than the check of residuals, and keep the rule that they met then"


def with_records(manifest: dict[str, Any]) -> dict[str, Any]:
    """The content of an earlier manifest in the present format."""
    records: list[dict[str, Any]] = []
    for group in manifest["groups"]:
        if not group.get("repeats"):
            records.append(_record(group, manifest))
        refined = group["time"]["refined"] if group.get("time") else "space"
        records[-1]["expected"]["orders" if refined == "space" else "time_orders"] = group["expectations"]
        if group.get("baseline") is not None:
            records[-1]["baselines"][refined] = group["baseline"]
    return manifest | {"records": records}


def _record(group: dict[str, Any], manifest: dict[str, Any]) -> dict[str, Any]:
    """The record of one group. Its orders and baselines are left to the caller."""
    time = group.get("time") or {"end": 0, "grid": {size: {0: key} for size, key in group["solves"].items()}}
    title = group["title"].removesuffix(f", in {time.get('refined')}")
    levels = {}
    for probe in group.get("probes", ()):
        levels[probe["key"]] = probe | {
            "task": "probe",
            "factors": [({"term": probe["term"]}, probe["factor"])],
        }
    for size, row in time["grid"].items():
        levels |= {key: {"size": size, "steps": steps} for steps, key in row.items()}
    for task in ("stability", "residuals"):
        levels |= {key: {"size": size, "task": task} for size, key in group.get(task, {}).items()}
    expected = {key: group[key] for key in _EXPECTED if key in group}
    if manifest["format_version"] == 1:
        concession = {"kind": "residuals", "reason": _BEFORE_RESIDUALS}
        expected["concessions"] = {quantity: [concession] for quantity in group["expectations"]}
    # Format 2 tells of an unconfirmed pass only in a note.
    opening = f"{title}: an unconfirmed pass, as "
    reasons = (note.removeprefix(opening) for note in manifest["notes"] if note.startswith(opening))
    own = {"title": title, "levels": levels, "end": time["end"], "stopped": next(reasons, "")}
    return group | own | {"expected": expected, "baselines": {}}
