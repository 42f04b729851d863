"""The form for a new run, built from the settings models of a study's analyses."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as mui

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.execution.changes import find_problems, is_path, list_drift, resolve_analyses
from entrainlab.analyses.execution.queue import RunQueue
from entrainlab.analyses.pipelines import get_pipeline
from entrainlab.analyses.results.run import Run
from entrainlab.analyses.study.model import Study
from entrainlab.dashboards.blocks import Explanation
from entrainlab.dashboards.figures.static import block_body, escape
from entrainlab.dashboards.pages.actions import Actions
from entrainlab.dashboards.pages.fields import Field

_GRID = {"display": "grid", "grid-template-columns": "repeat(auto-fill, minmax(270px, 1fr))", "gap": "4px"}
_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": 0}


class Section:
    """One analysis: whether to run it, and its settings. ``own`` are the file's, and ``start`` the form's."""

    def __init__(self, name: str, study: Study, own: dict[str, Any], start: dict[str, Any], ticked: bool) -> None:
        pipeline = get_pipeline(name)
        self.name, self._own = name, own
        self.ticked = mui.Checkbox(label=f"{pipeline.title} ({name})", value=ticked, margin=(8, 0, 0, 10))
        schemas = pipeline.settings.model_json_schema()["properties"]
        names = {"regions": list(study.regions), "conditions": list(study.conditions)}
        paths = [key for key, field in pipeline.settings.model_fields.items() if is_path(field)]
        self.fields = {
            key: Field(key, schema, start.get(key, own[key]), self.check, names.get(key, ()))
            for key, schema in schemas.items()
            if key not in paths
        }
        self._paths = f'<p class="el-help el-inset">Paths are set in the study file: {listed(paths)}.</p>' * bool(paths)
        self._note = Actions()
        self._grid = pn.Column(styles=_GRID, stylesheets=[".scroll-button { display: none; }"], **_WIDE)
        self.layout = pn.Column(self.ticked, self._note, self._grid, **_WIDE)
        self.ticked.param.watch(lambda event: self._unfold(), "value")
        self._unfold()

    def check(self) -> dict[str, Any] | None:
        """Mark the fields, and give their values unless one is wrong."""
        values, problems = {}, {}
        for key, field in self.fields.items():
            try:
                values[key] = field.read()
            except InputError as error:
                problems[key] = str(error)
        problems = find_problems(self.name, self._own, values) | problems
        with pn.io.hold():
            for key, field in self.fields.items():
                field.mark(problems.get(key, ""), key not in values or values[key] != field.start)
            others = [reason for key, reason in problems.items() if key not in self.fields]
            self._note.html = self._paths + "".join(block_body(Explanation(each, "warning")) for each in others)
        return None if problems else values

    def _unfold(self) -> None:
        self.check()
        self._note.visible = self.ticked.value
        self._grid.objects = [each.layout for each in self.fields.values()] if self.ticked.value else []


class RunForm:
    """Starts from the settings of ``run``, or else from the study file's. ``queued`` is called on each start."""

    def __init__(self, queue: RunQueue, study: Study, run: Run | None, queued: Callable[[], None]) -> None:
        self._queue, self._queued = queue, queued
        own = resolve_analyses(study)
        if not own:
            raise InputError(f"{study.file} names no analysis. Add a table such as [analyses.assr].")
        ran = {each.record.analysis: each.record.settings for each in (run.analyses.values() if run else ())}
        ticked = own.keys() & ran.keys() or own.keys()
        self.sections = {name: Section(name, study, own[name], ran.get(name, {}), name in ticked) for name in own}
        self.name = mui.TextInput(label="Run name", placeholder="the date and time", size="small", width=270)
        self.name.param.watch(lambda event: self._check_name(), "value")
        button = mui.Button(label="Start run", on_click=lambda event: self.start(), align="center")
        self.message = Actions(align="center")
        self.layout = pn.Column(
            Actions(html=_introduce(study, run)),
            pn.Row(self.name, button, self.message, **_WIDE),
            *(each.layout for each in self.sections.values()),
            **_WIDE,
        )

    def start(self) -> None:
        checked = {name: each.check() for name, each in self.sections.items() if each.ticked.value}
        changes = {name: values for name, values in checked.items() if values is not None}
        if len(changes) < len(checked):
            self._complain("Nothing was started. Mend the settings that are marked in red.")
            return
        try:
            self._queue.submit(changes, self.name.value.strip() or None)
        except InputError as error:
            self._complain(str(error))
            return
        self.name.value = ""
        self._complain("")
        self._queued()

    def _check_name(self) -> None:
        try:
            if name := self.name.value.strip():
                self._queue.check_name(name)
            self._complain("")
        except InputError as error:
            self._complain(str(error))

    def _complain(self, text: str) -> None:
        self.message.html = f'<p class="el-problem" role="alert">{escape(text)}</p>' if text else ""


def _introduce(study: Study, run: Run | None) -> str:
    """Says where the form's values are from, and what else a rerun would change unasked."""
    source = f'run "{run.name}"' if run else study.file.name
    text = f"The settings start as in {source}. Times are in seconds and frequencies in Hz."
    warnings = []
    if run and (drift := list_drift(study, run.study)):
        warnings.append(f"{study.file.name} also differs from that run in {listed(drift)}. A new run follows the file.")
    if run and (own := [name for name, each in run.analyses.items() if name != each.record.analysis]):
        warnings.append(f"That run used the notebook {listed(own)}. A run from here uses entrainlab's own notebooks.")
    notices = "".join(block_body(Explanation(each, "warning")) for each in warnings)
    return f'<h2>New run</h2><p class="el-lead">{escape(text)}</p>{notices}'
