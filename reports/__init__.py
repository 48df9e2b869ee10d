"""The code behind the commands that report results, with a folder for each kind of report.

In each folder, the code that measures returns immutable data, and separate code draws those data.
"""
