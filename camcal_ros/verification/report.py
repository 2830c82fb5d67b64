"""The results as text and as JSON."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from camcal_ros.common.errors import counted
from camcal_ros.verification.results import Result
from camcal_ros.verification.verdict import Finding, Verdict, worst


def conclusion(results: Sequence[Result]) -> Finding:
    """The worst finding, with whom it is about where there are several."""
    finding = worst(result.finding for result in results)
    if len(results) == 1:
        return finding
    if finding.verdict is Verdict.FITS:
        return Finding(Verdict.FITS, f"all {len(results)} checks are within their limits.")
    subject = next(result.subject for result in results if result.finding is finding)
    return Finding(finding.verdict, f"{subject}: {finding.reason}")


def as_json(results: Sequence[Result], warnings: Sequence[str]) -> dict[str, Any]:
    finding = conclusion(results)
    return {
        "ok": finding.verdict is Verdict.FITS,
        "verdict": finding.verdict.value,
        "sentence": finding.sentence,
        "checks": [_check_as_json(result) for result in results],
        "warnings": list(warnings),
    }


def _check_as_json(result: Result) -> dict[str, Any]:
    return {
        "subject": result.subject,
        "check": result.check,
        "verdict": result.finding.verdict.value,
        "sentence": result.finding.sentence,
        "error": result.error,
        "limit": result.limit,
        "unit": result.unit,
        **result.figures,
        "changed_between_s": result.history.began_s,
        "frames": [
            {"name": one.moment.name, "time_s": one.moment.time_s, "verdict": one.verdict.value, "error": one.error}
            for one in result.history.samples
        ],
    }


def as_text(results: Sequence[Result]) -> str:
    lines = []
    for result in results:
        verdicts = Counter(sample.verdict for sample in result.history.samples)
        rows = {
            "frames": ", ".join(f"{verdict.value}: {verdicts[verdict]}" for verdict in Verdict if verdicts[verdict])
            or "none"
        }
        if result.error is not None:
            rows |= {"board": _about_board, "scale": _about_scale}.get(result.check, _about_rows)(result)
        lines += [f"{result.subject}: {result.check}", *(f"  {label:19}{text}" for label, text in rows.items())]
        lines += [f"  {result.finding.sentence}", ""] if len(results) > 1 else [""]
    return "\n".join([*lines, conclusion(results).sentence])


def _about_rows(result: Result) -> dict[str, str]:
    figures = result.figures
    rows = {
        f"{result.check[:-1]} error": f"{result.error:.2f} px, limit {result.limit:.2f} px",
        "single matches": "{matches}, with a median error of {median_px:.2f} px".format(**figures),
        "offset": "{offset_px:+.2f} px".format(**figures),
        "roll": "{roll_deg:+.3f} degrees".format(**figures),
        "scale": "{scale_percent:+.2f}%".format(**figures),
    }
    if figures["distance_m"] and not figures["swapped"]:
        rows["depth"] = (
            "as large an error in disparity is {depth_error_percent:.2f}% of depth at the scene's {distance_m:.2f} m, "
            "and grows with distance".format(**figures)
        )
    return rows


def _about_board(result: Result) -> dict[str, str]:
    figures = result.figures
    return {
        "reprojection error": f"{result.error:.2f} px, limit {result.limit:.2f} px",
        "corners": f"{figures['corners']} on {counted(figures['boards'], 'board')}, "
        f"the worst off by {figures['worst_corner_px']:.2f} px",
        "covered": f"{figures['covered_share']:.0%} of the picture",
        "not covered": ", ".join(figures["uncovered"]) or "no large part",
    }


def _about_scale(result: Result) -> dict[str, str]:
    return {"scale error": f"{result.error:+.2f}%, limit {result.limit:.2f}%"}
