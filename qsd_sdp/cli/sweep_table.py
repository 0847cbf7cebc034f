"""The table that `qsd sweep` prints, and the remarks below it."""

from collections import defaultdict

from qsd_sdp.analysis.curves import ERROR_COLUMNS, TASK_COLUMNS, Point, Sweep
from qsd_sdp.core import display
from qsd_sdp.core.display import Block, Table

_MAX_REMARKS = 4  # Further remarks appear only in the CSV file and the JSON output.


def sweep_blocks(sweep: Sweep) -> list[Block]:
    return [_table(sweep), *_remarks(sweep)]


def _table(sweep: Sweep) -> Table:
    if sweep.question.has_error_interval:
        titles = ["P_guess", "P_error", "its verified interval", "square-root error"]
        cells_of = _error_cells
    else:
        titles = [sweep.question.quantity, "verified interval"]
        cells_of = _task_cells
    rows = []
    for values, point in zip(sweep.parameter_values, sweep.points, strict=True):
        cells = cells_of(point) if point.is_verified else [""] * len(titles)
        status = "" if point.status == "ok" else point.status
        rows.append([*(f"{value:.10g}" for value in values), *cells, status])
    return Table([*sweep.names, *titles, ""], rows)


def _remarks(sweep: Sweep) -> list[str]:
    """One sentence for each distinct remark, which names the first point that has the remark."""
    settings_by_remark = defaultdict(list)
    for values, point in zip(sweep.parameter_values, sweep.points, strict=True):
        if point.remark:
            pairs = zip(sweep.names, values, strict=True)
            setting = ", ".join(f"{name} = {value:.10g}" for name, value in pairs)
            settings_by_remark[point.status, point.remark].append(setting)
    sentences = []
    for (status, remark), settings in list(settings_by_remark.items())[:_MAX_REMARKS]:
        more = f" and {len(settings) - 1:,} more" if len(settings) > 1 else ""
        opening = "At" if status == "ok" else f"{status} at"
        sentences.append(f"{opening} {settings[0]}{more}: {remark.rstrip('.')}.")
    if len(settings_by_remark) > _MAX_REMARKS:
        sentences.append("Use -o FILE.csv or --json to see the remark for every point.")
    return sentences


def _task_cells(point: Point) -> list[str]:
    value, lower, upper = (point.numbers[column] or 0.0 for column in TASK_COLUMNS)
    return [
        display.supported(value, lower, upper, most=9),
        display.interval(lower, upper, digits=11),
    ]


def _error_cells(point: Point) -> list[str]:
    p_guess, lower, upper, error, error_lower, error_upper, square_root = (
        point.numbers[column] or 0.0 for column in ERROR_COLUMNS
    )
    return [
        display.supported(p_guess, lower, upper, most=10),
        display.supported(error, error_lower, error_upper, most=7),
        display.interval(error_lower, error_upper, digits=8, style="e"),
        "" if point.numbers["square_root_error"] is None else f"{square_root:.5g}",
    ]
