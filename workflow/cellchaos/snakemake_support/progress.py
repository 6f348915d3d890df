"""Progress reporting: a few lines in place of Snakemake's ten per job, and why a job failed."""

import logging
import re
import signal
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from cellchaos.snakemake_support.internals import find, has

_SHOWN_LINES = 30
_OUT_OF_MEMORY = ", as when memory runs out. Use fewer samples, points or cores, or more memory"
_INTERVAL = 5.0  # s between lines about the same rule
_CHATTER = (LogEvent.JOB_INFO, LogEvent.JOB_STARTED, LogEvent.JOB_FINISHED, LogEvent.PROGRESS)
# A script that fails has left its reason in its log, which says more than its exit status.
_NOISE = (
    "Select jobs to execute",
    "Touching output",
    "Removing temporary",
    "RuleException:\nCalledProcessError",
)
# As Python reports a signal, and as the shell does.
_KILLED = re.compile(r"died with <Signals\.\w+: (\d+)>|non-zero exit status (1(?:29|3\d|4[0-3]))\b")


class Progress(logging.Filter):
    def __init__(self, workflow: Any) -> None:
        super().__init__()
        self.done: Counter[str] = Counter()
        self._workflow = workflow
        self._total: Counter[str] = Counter()
        self._failed_logs: dict[str, list[str]] = {}
        self._signals: set[str] = set()
        self._started = self._last_line = time.monotonic()

    def start(self) -> None:
        if not has(self._workflow, "dag.needrun_jobs", "output_settings.verbose"):
            return
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.filters.insert(0, self)

    def show(self, text: str) -> None:
        quiet = find(self._workflow, "output_settings.quiet", None) or ()
        if not any(level.name == "ALL" for level in quiet):
            print(text, file=sys.stderr, flush=True)

    def filter(self, record: Any) -> bool:
        event = getattr(record, "event", None)
        message = str(record.msg)
        killed = _KILLED.search(message)
        if killed:
            self._signals.add(signal.Signals(int(killed[1] or killed[2]) % 128).name)
        if event == LogEvent.JOB_FINISHED:
            self._count(message.rpartition("Rule: ")[2].rstrip(")"))
        elif event == LogEvent.JOB_ERROR:
            self._failed_logs[record.rule_name] = [log.split(" (")[0] for log in record.log]
        if self._workflow.output_settings.verbose:
            return True
        if event == LogEvent.JOB_ERROR:  # in full it would list thousands of input files
            self.show(f"A job of rule {record.rule_name} failed. {record.rule_msg or ''}")
            return False
        return not (event in _CHATTER or message.startswith(_NOISE))

    def _count(self, rule: str) -> None:
        self.done[rule] += 1
        if self.done[rule] > self._total[rule]:  # at first, and when refinement has added jobs
            jobs = self._workflow.dag.needrun_jobs(exclude_finished=False)
            self._total = Counter(str(job.rule.name) for job in jobs)
            self._total[rule] = max(self._total[rule], self.done[rule])
        now = time.monotonic()
        done = self.done[rule]
        total = self._total[rule]
        if rule != "settings" and (done == total or now - self._last_line > _INTERVAL):
            minutes, seconds = divmod(round(now - self._started), 60)
            self.show(f"[{minutes:2d}:{seconds:02d}] {rule:<22} {done:>6,} of {total:,}")
            self._last_line = now

    def explain_failures(self) -> None:
        for name in sorted(self._signals - {"SIGINT"}):
            cause = _OUT_OF_MEMORY if name == "SIGKILL" else ""
            self.show(f"\nA job was killed by the signal {name}{cause}.")
        for rule, logs in self._failed_logs.items():
            for log in filter(Path.is_file, map(Path, logs)):
                lines = log.read_text("utf-8", "replace").splitlines()[-_SHOWN_LINES:]
                if lines:
                    self.show("\n".join([f"\nRule {rule} stopped. From {log}:\n", *lines, ""]))
                    break
