// Asks for frames, and turns clicks and keys into orders.

import { Chart } from "./chart.js";
import { byId, describe } from "./panels.js";

const FRAME_MS = 100, RENEWAL_MS = 100, PATIENCE_MS = 2000, SAID_MS = 5000;
const DRAG = 6; // Pixels that make a click a drag.
const HINTS = {
  go: "Click where the robot should go",
  pose: "Press where it is, and drag the way it faces",
  name: "Click the place, then type its name",
};
const KEYS = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, 1], ArrowRight: [0, -1] };
Object.assign(KEYS, { KeyW: KEYS.ArrowUp, KeyS: KEYS.ArrowDown, KeyA: KEYS.ArrowLeft, KeyD: KEYS.ArrowRight });

const canvas = byId("chart"), chart = new Chart(canvas), slider = byId("time");
const isLive = () => !document.body.classList.contains("recording");
let saidTimer;

function say(text, isAlarm) {
  Object.assign(byId("said"), { textContent: text, className: isAlarm ? "alarm" : "", hidden: false });
  clearTimeout(saidTimer);
  saidTimer = setTimeout(() => { byId("said").hidden = true; }, SAID_MS);
}

async function send(order) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(order) };
  const { said, error } = await fetch("order", { ...request, keepalive: true }).then((reply) => reply.json())
    .catch(() => ({ error: `The order to ${order.do} did NOT get through: outbid view does not answer` }));
  if (error || said) say(error ?? said, error);
  return !error;
}

// Driving. One press lasts until every key is up, and the laptop ends it unless it is renewed.
const held = new Set();
let press = null;

async function drive() {
  if (!press) return;
  const mine = press, sum = (axis) => Math.sign([...held].reduce((total, key) => total + KEYS[key][axis], 0));
  const keys = [sum(0), sum(1)];
  if (!keys.some(Boolean)) { press = null; held.clear(); }
  if (!(await send({ do: "drive", press: mine, keys })) && press === mine) { press = null; held.clear(); }
}

function hold(key) {
  press ??= crypto.randomUUID();
  held.add(key);
  drive();
}

function letGo(key) {
  if (key) held.delete(key); else held.clear();
  drive();
}

function stop() {
  press = null;
  held.clear();
  send({ do: "stop" });
}

setInterval(drive, RENEWAL_MS);
addEventListener("keydown", (event) => {
  const isTyping = event.target.id === "place-name";
  if (!isLive()) return;
  if (event.code === "Escape" || (event.code === "Space" && !isTyping)) stop();
  else if (event.ctrlKey || event.metaKey || event.altKey) return letGo(); // A Mac then tells of no key going up.
  else if (isTyping || !KEYS[event.code]) return;
  else if (!event.repeat) hold(event.code);
  event.preventDefault();
});
addEventListener("keyup", (event) => {
  if (event.code === "Space" && isLive()) event.preventDefault(); // It must not press Resume.
  if (held.has(event.code)) letGo(event.code);
});
for (const away of ["blur", "pagehide", "visibilitychange", "contextmenu"]) addEventListener(away, () => letGo());
for (const button of byId("pad").querySelectorAll("button")) {
  button.onpointerdown = () => hold(button.dataset.key);
  button.onpointerup = button.onpointerleave = button.onpointercancel = () => letGo(button.dataset.key);
}
byId("stop").onpointerdown = byId("stop").onclick = stop;
byId("resume").onclick = () => send({ do: "resume" });
addEventListener("click", ({ target }) => target.dataset?.order && send(JSON.parse(target.dataset.order)));

// The map.
let tool, drag = null;

function choose(chosen) {
  tool = chosen;
  for (const name of Object.keys(HINTS)) byId(`tool-${name}`).setAttribute("aria-pressed", name === tool);
  byId("hint").textContent = HINTS[tool];
  byId("naming").hidden = true;
  chart.mark = null;
}

const pixelOf = (event) => [event.offsetX, event.offsetY];
canvas.onpointerdown = (event) => {
  if (event.button || !event.isPrimary) return void (drag = null);
  drag = { from: pixelOf(event), last: pixelOf(event), at: chart.toMetres(pixelOf(event)), hasMoved: false };
  chart.isHeld = true;
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  const [x, y] = pixelOf(event);
  byId("pointer").textContent = chart.toMetres([x, y]).map((metres) => metres.toFixed(2)).join(", ");
  if (!drag || !(drag.hasMoved ||= Math.hypot(x - drag.from[0], y - drag.from[1]) > DRAG)) return;
  if (tool === "pose") {
    drag.theta = Math.atan2(drag.from[1] - y, x - drag.from[0]);
    chart.mark = drag;
    chart.draw();
  } else chart.pan(x - drag.last[0], y - drag.last[1]);
  drag.last = [x, y];
};
canvas.onpointercancel = () => { drag = null; chart.isHeld = false; };
canvas.onpointerup = () => {
  const ended = drag;
  canvas.onpointercancel();
  if (!ended || !isLive() || !chart.frame) return;
  if (tool === "pose") {
    send({ do: "pose", at: [...ended.at, ended.theta ?? chart.frame.pose?.theta ?? 0] });
    chart.mark = null;
  } else if (ended.hasMoved) return;
  else if (tool === "go") send({ do: "go", at: ended.at });
  else {
    chart.mark = { at: ended.at };
    byId("naming").hidden = false;
    setTimeout(() => byId("place-name").select());
  }
};
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  chart.zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, pixelOf(event));
}, { passive: false });
byId("naming").onsubmit = async (event) => {
  event.preventDefault();
  if (await send({ do: "name", name: byId("place-name").value.trim(), at: chart.mark.at })) choose("name");
};
byId("unname").onclick = () => choose("name");
byId("in").onclick = () => chart.zoom(1.5);
byId("out").onclick = () => chart.zoom(1 / 1.5);
byId("fit").onclick = () => { chart.fits = true; chart.draw(); };
for (const name of Object.keys(HINTS)) byId(`tool-${name}`).onclick = () => choose(name);
choose("go");

// A recording.
let playedAt = null; // When the slider was last moved on, while it plays.

function play(isPlaying) {
  playedAt = isPlaying ? performance.now() : null;
  byId("play").textContent = isPlaying ? "Pause" : "Play";
}

byId("play").onclick = () => {
  if (slider.value === slider.max) slider.value = 0;
  play(playedAt === null);
};
slider.oninput = () => play(false);

let frame = null, heardAt = 0;
for (;;) {
  if (playedAt !== null) {
    slider.valueAsNumber += Math.round(performance.now() - playedAt);
    play(slider.value !== slider.max);
  }
  try {
    const ms = slider.valueAsNumber, reply = await fetch(`frame/${ms}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (!reply.ok) throw new Error(reply.statusText);
    [frame, heardAt] = [await reply.json(), performance.now()];
    describe(frame);
    slider.max = frame.length_ms ?? 0;
    byId("clock").textContent = `${(ms / 1000).toFixed(1)} of ${(slider.max / 1000).toFixed(1)} s`;
    byId("date").textContent = frame.clock ? new Date(frame.clock * 1000).toLocaleString() : "";
    await chart.show(frame);
  } catch (error) {
    console.warn(error);
    if (frame) describe(frame, (performance.now() - heardAt) / 1000);
  }
  await new Promise((resolve) => setTimeout(resolve, FRAME_MS));
}
