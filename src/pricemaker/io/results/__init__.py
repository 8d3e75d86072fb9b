"""Results as files.

Every file is opened through `outputs.Outputs`, so that a run's files appear together or not at all.
`runs` saves and loads a run, `clearing_files` streams a clearing, and `workbook` is for Excel.
"""
