"""The files that `satselect bench` writes."""

from pathlib import Path
from typing import NamedTuple

from baselines.evaluation.results import Results
from baselines.evaluation.suite_results import SuiteResults
from baselines.output.report.page import write_report
from baselines.output.suite_page import write_suite_report
from baselines.output.web import require_plotting
from baselines.writing import check_writable
from satenv import InputError


class Outputs(NamedTuple):
    json: Path | None
    csv: Path | None
    report: Path | None

    @property
    def paths(self) -> list[Path]:
        return [path for path in self if path]

    def journal(self) -> Path | None:
        """Where finished episodes are kept: beside the first output that is no pipe or device."""
        for path in self.paths:
            if path.is_file() or not path.exists():
                return Path(f"{path.resolve()}.partial")
        return None

    def check(self) -> None:
        """Raise now, before a long run, if any of them could not be written."""
        for path in self.paths:
            check_writable(path)
        if len({path.resolve() for path in self.paths}) < len(self.paths):
            raise InputError("--json, --csv and --report need different files.")
        if self.report:
            require_plotting()

    def write(self, results: Results | SuiteResults) -> None:
        if self.json:
            results.to_json(self.json)
        if self.csv:
            results.to_csv(self.csv)
        if self.report:
            if isinstance(results, SuiteResults):
                write_suite_report(results, self.report)
            else:
                write_report(results, self.report)
