import subprocess
import sys


def test_the_report_and_its_libraries_load_only_when_it_is_asked_for():
    program = """
import sys, tascore
assert not {"tascore.report", "pandas", "jinja2", "openpyxl", "numpy"} & set(sys.modules)
assert callable(tascore.report.tally)
from tascore import report
assert report is tascore.report
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=120).returncode == 0
