// The words beside the map. Whatever comes from the robot is only ever put in as text.

const STALE = 1.5, LOW_BATTERY = 0.2; // Seconds; and of a full charge.
export const byId = (id) => document.getElementById(id);
const shown = new Map();
let isPressing = false; // A button that is replaced under the pointer would lose its click.
addEventListener("pointerdown", (event) => { isPressing = Boolean(event.target.closest?.("[data-order]")); });
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => setTimeout(() => { isPressing = false; }));

// A node is text, or [tag, class, children, the order that a click gives].
function build(node) {
  if (!Array.isArray(node)) return String(node);
  const [tag, className, children, order] = node, element = document.createElement(tag);
  element.className = className;
  element.append(...children.filter(Boolean).map(build));
  if (order) element.dataset.order = JSON.stringify(order);
  return element;
}

function fill(id, nodes, otherwise) {
  const key = JSON.stringify([nodes, otherwise]);
  if (shown.get(id) === key || (isPressing && id !== "alerts")) return;
  shown.set(id, key);
  byId(id).replaceChildren(...(nodes.length || !otherwise ? nodes : [span("note", otherwise)]).map(build));
}

const span = (className, text) => ["span", className, [text]];
const row = (...cells) => ["div", "row", cells];
const sorted = (table) => Object.entries(table ?? {}).sort(([a], [b]) => (b === "motor") - (a === "motor") || a.localeCompare(b));

function bids(state) {
  return sorted(state?.mutexes).flatMap(([mutex, { owner, bids }]) => {
    if (!owner || !bids.length) return [row(span("label", mutex), span("idle", owner ?? "free"))];
    return bids.map((bid, rank) => {
      const terms = Object.entries(bid.terms).map(([term, score]) => `${term}\u00a0${score?.toFixed(2)}`);
      const why = rank ? bid.lost_by && `loses by ${bid.lost_by}` : bids[1]?.lost_by ? `wins by ${bids[1].lost_by}` : "the only bid";
      const held = !rank && mutex === "motor" && state.gate && `held back: ${state.gate}`;
      return row(span("label", rank ? "" : mutex), span(rank ? "" : "won", bid.goal), span("figure", bid.activation?.toFixed(2)),
        span("note", [why, ...terms, held].filter(Boolean).join(" · ")));
    });
  });
}

function goals(state, isLive) {
  const rows = (state?.goals ?? []).map(({ name, state, why, standing }) => row(
    span("label", name),
    span(state, state === "pending" ? why : [state, why].filter(Boolean).join(": ")),
    isLive && state === "pending" && !standing && ["button", "", ["Cancel"], { do: "cancel", name }],
  ));
  return state?.goals_left_out ? [...rows, span("note", `and ${state.goals_left_out} more`)] : rows;
}

function percepts(state) {
  return [
    ...sorted(state?.faults).map(([name, fault]) => row(span("label failed", name), span("failed", `failed: ${fault}`))),
    ...sorted(state?.percepts).map(([name, { sensors, why, values }]) => row(
      span("label", name),
      span(sensors.length ? "" : "idle", sensors.join(" + ") || (why ? "no sensor" : "not needed")),
      why && span("note failed", why),
      values && span("note", sorted(values).map((pair) => pair.join(" ")).join(" · ")),
    )),
  ];
}

// `silence` is the seconds since outbid view itself last answered, if it does not now.
export function describe(frame, silence) {
  const { state, pose, battery } = frame, isLive = frame.length_ms === undefined;
  const age = (frame.age ?? 0) + (silence ?? 0), alerts = [];
  const alert = (text, className = "") => alerts.push(["p", className, [text]]);
  const trouble = silence !== undefined ? "outbid view does not answer. Is it still running?"
    : frame.outage ? `No link: ${frame.outage}` : age > STALE && "The robot is silent";
  if (frame.stopping) alert("The stop has NOT reached the robot yet. Still trying", "alarm");
  if (trouble) alert(`This picture is ${age.toFixed(0)} s old. ${trouble}`);
  if (state?.stopped) alert(`Stopped: ${state.emergency}`, "alarm");
  if (frame.lost) alert(`Position not known: ${frame.lost}`, "alarm");
  if (frame.loading && !trouble) alert("Reading the robot's config and map…");
  fill("alerts", alerts);
  document.body.classList.toggle("stale", Boolean(trouble));
  document.body.classList.toggle("recording", !isLive);

  byId("name").textContent = state ? state.name ?? "waiting for a config" : "Outbid";
  document.title = `${state?.name ?? "robot"} · Outbid`;
  Object.assign(byId("link"), {
    textContent: trouble ? "no link" : isLive ? "live" : "recording",
    className: `pill ${trouble ? "bad" : isLive ? "good" : ""}`,
  });
  Object.assign(byId("battery"), {
    hidden: battery === null, textContent: `battery ${Math.round(battery * 100)}%`,
    className: `pill ${battery < LOW_BATTERY ? "bad" : ""}`,
  });
  const doubt = pose?.uncertainty ? ` ± ${pose.uncertainty.toFixed(2)}` : "";
  byId("pose").textContent = !pose || frame.lost ? "position not known"
    : `${pose.x.toFixed(2)}, ${pose.y.toFixed(2)}${doubt} m · ${Math.round((pose.theta * 180) / Math.PI)}°`;
  byId("resume").hidden = !state?.stopped;

  fill("bids", bids(state), "None");
  fill("goals", goals(state, isLive), "None");
  const place = ([name]) => (isLive ? ["button", "", [`Go to ${name}`], { do: "go", place: name }] : span("label", name));
  fill("places", frame.places.map(place), isLive ? "Choose “Name a place”, then click the map" : "None");
  fill("percepts", percepts(state), "None");
  const decision = ([ms, text]) => row(span("figure", `${(ms / 1000).toFixed(1)} s`), span("", text));
  fill("decisions", frame.decisions.map(decision).reverse(), "None yet");
  byId("team").hidden = frame.id === null;
  const mate = ([id, at, isHeard]) => row(span("label", `robot ${id}`), span(isHeard ? "" : "failed",
    [!isHeard && "silent", at ? `${isHeard ? "" : "last "}at ${at[0].toFixed(1)}, ${at[1].toFixed(1)}` : "position not known"].filter(Boolean).join(", ")));
  fill("mates", [row(span("label", `robot ${frame.id}`), span("", "this one")), ...frame.mates.map(mate)]);
  fill("tasks", frame.tasks.map(decision).reverse(), "None yet");
}
