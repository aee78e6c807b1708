"""How the sink's process of a one-shot run shows its progress."""

import json
import os
import time
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from wsn_admm.results.result import Progress

_LOG_EVERY_S = 2.0


class ProgressReporter:
    """A supervisor gets a line of JSON for each step. Anyone else gets a log line now and then."""

    def __init__(self, *, is_supervised: bool) -> None:
        self.began = self._logged_at = time.monotonic()
        self._is_supervised, self._text = is_supervised, ""

    def starting(self, node: Any, done: int, total: int, things: str) -> None:
        """Report how many nodes or topics are up, before the first iteration."""
        if (text := f"starting: {done:,} of {total:,} {things}") != self._text:
            self._text = text
            self._report(node, text, {"starting": text})

    def planning(self, node: Any, progress: Progress) -> None:
        """Report one iteration."""
        from wsn_admm.report.text.summary import progress_text

        self._report(node, progress_text(progress), asdict(progress))

    def _report(self, node: Any, text: str, document: dict[str, Any]) -> None:
        if self._is_supervised:
            with suppress(BrokenPipeError):
                os.write(1, json.dumps(document).encode() + b"\n")
        elif time.monotonic() - self._logged_at >= _LOG_EVERY_S:
            self._logged_at = time.monotonic()
            node.get_logger().info(text)
