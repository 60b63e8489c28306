"""Writes the workbooks in this folder, with Debian's python3-openpyxl and python3-xlsxwriter."""
from datetime import datetime, timedelta

import openpyxl
import xlsxwriter

HEADER = ["unit", "date", "wear\n(mm)", "load"]
ROWS = [["A&B <é>", datetime(2024, 2, 1) + timedelta(hours=6 * i), 1.234 + i / 8, 10 * i] for i in range(12)]

book = openpyxl.Workbook()
book.active.title = "Cover"
book.active.append(["Bench report"])
book.active.append(["Operator", "Ann"])
book.active.append(["Rate", 100])
for title, state in [("Old", "hidden"), ("Data", "visible")]:
    sheet = book.create_sheet(title)
    sheet.sheet_state = state
    sheet.append(["Wear test"])
    sheet.append([])
    sheet.append(HEADER)
    for i, row in enumerate(ROWS):
        sheet.append(row[:3] + [-1 if state == "hidden" else {1: None, 2: "#N/A"}.get(i, row[3])])
book.create_sheet("Empty")
book.save("openpyxl.xlsx")

for name, options in [("xlsxwriter-1904", {"date_1904": True}), ("xlsxwriter-inline", {"constant_memory": True, "use_zip64": True})]:
    book = xlsxwriter.Workbook(name + ".xlsx", options)
    date, bold = book.add_format({"num_format": "dd/mm/yy hh:mm"}), book.add_format({"bold": True})
    millimetres = book.add_format({"num_format": '[Red]0.00 "mm a day"'})
    sheet = book.add_worksheet("Data")
    sheet.write_row(0, 0, HEADER)
    for i, (unit, when, wear, load) in enumerate(ROWS):
        sheet.write_rich_string(i + 1, 0, unit[:2], bold, unit[2:]) if i == 5 else sheet.write(i + 1, 0, unit)
        sheet.write_datetime(i + 1, 1, when, date)
        sheet.write_number(i + 1, 2, wear, millimetres)
        if i != 1:
            sheet.write_formula(i + 1, 3, "=NA()" if i == 2 else f"=10*{i}", None, "#N/A" if i == 2 else load)
    book.close()

book = openpyxl.Workbook()
for sheet, signal in [(book.active, "x"), (book.create_sheet("Other"), "y")]:
    sheet.append(["t", signal, "twice"])
    for i in range(1, 13):
        sheet.append([i, i, f"=2*B{i + 1}"])
book.save("two-tables.xlsx")
