"""Lays the report out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from host_tools.clock import Clocks, shown
from host_tools.narration import is_notable, narrate
from host_tools.report.floor_plan import draw_floor_plan
from host_tools.report.history import History
from host_tools.report.markup import Markup, palette, tag
from host_tools.report.timelines import Timelines

_HEAD = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
_SENSOR_SHADES = ("#475569", "#0f766e", "#6d28d9", "#a16207", "#0369a1", "#9d174d")
_FAULT = "#b91c1c"
_FIGURES = {
    "time": "{:.1f} s",
    "distance": "{:.1f} m",
    "collisions": "{}",
    "contacts": "{}",
    "preemptions": "{}",
    "reallocations": "{}",
    "seed": "{}",
    "core": "{}",
}


def render(title: str, history: History) -> str:
    mission = [goal for goal in history.goals.values() if not goal["standing"]]
    summary = history.summary or {"time": history.end_ms / 1000, "goals": mission}
    names = [*(goal["name"] for goal in summary["goals"]), *history.goals]
    colors = palette(names + [name for c in history.owners.values() for _, name in c if name])
    whose = "Path" if history.scene else "Path as the robot reckoned it"
    heading = f"{whose}, colored by the goal that held the motor"
    plan = _section(
        "The path of each robot" if history.crew.is_true else heading,
        draw_floor_plan(history, colors),
        _legend(history),
    )
    body = tag(
        "body",
        _header(title, summary),
        _period(history),
        tag(
            "main",
            tag("div", plan, _section("Goals", _goal_table(summary, colors, history.clocks))),
            tag("div", _team(history), _charts(history, colors)),
        ),
        _account(history),
    )
    style = Markup(Path(__file__).with_name("page.css").read_text("utf-8"))
    head = tag("head", Markup(_HEAD), tag("title", f"Outbid: {title}"), tag("style", style))
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _section(heading: str, *content: str) -> Markup:
    return tag("section", tag("h2", heading), content)


def _header(title: str, summary: Mapping[str, Any]) -> Markup:
    verdict = "passed" if summary.get("passed") else "failed"
    badge = [tag("span", verdict, class_=verdict)] if "passed" in summary else []
    figures = [
        tag("div", tag("dd", form.format(summary[key])), tag("dt", key))
        for key, form in _FIGURES.items()
        if key in summary
    ]
    complaints = [tag("p", text, class_="complaint") for text in summary.get("complaints", ())]
    return tag("header", tag("h1", title, " ", badge), tag("dl", figures), complaints)


def _goal_table(summary: Mapping[str, Any], colors: Mapping[str, str], clocks: Clocks) -> Markup:
    return tag(
        "table",
        (
            tag(
                "tr",
                tag("td", tag("i", style=f"background:{colors[goal['name']]}"), goal["name"]),
                tag("td", goal["state"]),
                tag(
                    "td",
                    "" if goal["time"] is None else clocks.label(goal["time"] * 1000),
                    class_="time",
                ),
                tag("td", goal["reason"] or ""),
            )
            for goal in summary["goals"]
        ),
    )


def _team(history: History) -> list[Markup]:
    crew, own, sections = history.crew, history.site.config.get("team"), []
    if "robots" in history.summary:
        sections.append(_section("The team", crew.robot_table(history.summary["robots"])))
    if crew.tasks:
        sections.append(
            _section("Who won each task, and why", crew.task_table(history.clocks.label))
        )
    if own:
        text = f"The charts and the account below are those of robot {own['id']}."
        sections.append(tag("p", text, class_="minor"))
    return sections


def _charts(history: History, colors: Mapping[str, str]) -> list[Markup]:
    charts = Timelines(history)
    shades = {"": _FAULT}
    for _, changes in sorted(history.servers.items()):
        for i, label in enumerate(dict.fromkeys(label for _, label in changes if label)):
            shades.setdefault(label, _SENSOR_SHADES[i % len(_SENSOR_SHADES)])
    sections = [
        _section("Who held each mutex", charts.bands(history.owners, colors)),
        _section("Activations", charts.activations(colors)),
        _section("Which sensors served each percept", charts.bands(history.servers, shades)),
        _section("Happiness: the utility of the sensors in use", charts.happiness()),
    ]
    if history.faults:
        red = {fault: _FAULT for c in history.faults.values() for _, fault in c if fault}
        sections.insert(3, _section("Sensors out of service", charts.bands(history.faults, red)))
    spells = history.whereabouts.spells
    if any(s.reason or (s.where and history.site.map_name) for s in spells):
        sections.insert(0, _section("When it was lost", charts.losses(), _loss_table(history)))
    return sections


def _loss_table(history: History) -> Markup:
    when, rows = history.clocks.label, []
    for spell in history.whereabouts.spells:
        if spell.reason:
            until = "the end" if spell.end_ms is None else when(spell.end_ms)
            near = ", last at [{:.2f}, {:.2f}]".format(*spell.where) if spell.where else ""
            cells = tag("td", f"{when(spell.begin_ms)} to {until}", class_="time")
            rows.append(tag("tr", cells, tag("td", spell.reason + near)))
    return tag("table", rows)


def _period(history: History) -> list[Markup]:
    if not (clocks := history.clocks):
        return []
    text = (
        f"From {shown(clocks.at(0))} to {shown(clocks.at(history.end_ms))}, by the robot's clock."
    )
    if history.gaps:
        text += " A dashed line in a chart is a restart or a gap. Time switched off is left out."
    return [tag("p", text, class_="minor")]


def _legend(history: History) -> Markup:
    site, texts = history.site, []
    if site.map_name == "drawn":
        texts.append("The map is the one that the robot had drawn at its last start or flash.")
    elif site.map_name:
        texts.append("The map is the flashed one.")
    elif not history.scene:
        texts.append("This recording holds no map.")
    if site.has_other_maps:
        texts.append("It changed during the recording, and the last is shown.")
    if site.config.get("keep_out"):
        texts.append("Keep-out zones are amber.")
    if history.crew.paths and not history.crew.is_true:
        texts.append("Teammates are drawn where they said that they were.")
    if site.places():
        texts.append("Diamonds are named places.")
    return tag("p", " ".join(texts), class_="minor")


def _date_of(event: Mapping[str, Any]) -> str:
    """A restart may be days later."""
    is_dated = event["topic"] == "gap" and event["state"] == "restarted" and "clock" in event
    return shown(event["clock"], ", on %Y-%m-%d") if is_dated else ""


def _account(history: History) -> Markup:
    rows = [
        tag(
            "tr",
            tag("td", history.clocks.label(event["ms"], 2), class_="time"),
            tag("td", narrate(event) + _date_of(event)),
            class_="notable" if is_notable(event) else "minor",
        )
        for event in history.notes
    ]
    more = [tag("p", f"{history.notes_left_out} later events are left out.")]
    return _section("Why it did what it did", tag("table", rows), *more[: history.notes_left_out])
