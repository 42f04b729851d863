"""What a page that is not a `View` has to offer, and what it is told.

To add one, subclass `Page` and list the class in ``PAGES`` in ``dashboards/app.py``. A session makes it when
its tab is first opened, puts ``layout`` under the heading, and calls `Page.show` on every redraw.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from entrainlab.analyses.results.run import AnalysisResults, Run
from entrainlab.dashboards.pages.store import Store
from entrainlab.dashboards.served import Served


@dataclass(frozen=True)
class Place:
    """What the pickers have chosen. ``run`` and ``results`` are None while a study has no run."""

    served: Served
    run: Run | None
    results: AnalysisResults | None
    #: All the study's runs by name, the newest first.
    runs: Mapping[str, Run] = field(default_factory=dict)


class Page:
    """A tab with widgets of its own. With ``read_only``, it must write nothing, whatever a browser sends."""

    #: Its name in the address, and on its tab.
    name: ClassVar[str]
    title: ClassVar[str]
    #: Whether it is shown only when there is a run, so that nothing in its `Place` is None.
    needs_run: ClassVar[bool] = True

    layout: Any

    def __init__(self, store: Store, read_only: bool) -> None:
        self.store, self.read_only = store, read_only

    def show(self, place: Place) -> None:
        """Bring ``layout`` up to date. An `InputError` is shown in its stead."""
        raise NotImplementedError

    def tick(self) -> None:
        """Called about once a second while the page is visible."""
