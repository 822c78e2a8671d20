"""Prints what openpyxl finds in a workbook, as JSON."""

import json
import sys

import openpyxl

stored, written = (openpyxl.load_workbook(sys.argv[1], data_only=only) for only in (True, False))
sheets = {
    sheet.title: {
        "rows": list(stored[sheet.title].values),
        "formulas": {cell.coordinate: cell.value for row in sheet.rows for cell in row if cell.data_type == "f"},
        "charts": [series.val.numRef.f for chart in sheet._charts for series in chart.series],
    }
    for sheet in written
}
json.dump(sheets, sys.stdout, default=str)
