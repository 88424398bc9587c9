// The cab display. All text goes in by textContent, so that names stay text.

import { drawChart } from "./chart.js";
import { DemoTrain } from "./demo.js";

const TICK_MS = 100;
const REPLAN_MS = 1000;
const PATIENCE_MS = 10000;
const DELAY_S = 20;
const DAY_S = 86400;
const ACTIONS = { accelerate: "Accelerate", hold: "Hold", coast: "Coast", brake: "Brake", dwell: "Wait" };

const element = (id) => document.getElementById(id);
const journeyId = new URLSearchParams(location.search).get("journey") ?? "demo";
const route = `v1/journeys/${encodeURIComponent(journeyId)}`;
let train = null, token = "", paused = false, stale = false, waiting = 0, queue = Promise.resolve();

function write(id, text) {
  if (element(id).textContent !== String(text)) element(id).textContent = text;
}

async function ask(path, body) {
  const response = await fetch(path, {
    method: body ? "POST" : "GET",
    headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch(() => {
    throw new Error("The service does not answer; check that it is running.");
  });
  element("unlock").hidden = response.status !== 401;
  if (response.status === 401) throw new Error("This service needs its token; enter it below.");
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.message);
  return answer;
}

// One request at a time, so that an old answer never replaces a newer one.
function inTurn(job) {
  waiting += 1;
  queue = queue
    .then(job)
    .then(() => "", (error) => `No advice. ${error.message}`)
    .then((problem) => {
      waiting -= 1;
      stale = Boolean(problem);
      write("problem", problem);
      element("problem").hidden = !stale;
      element("display").classList.toggle("stale", stale);
      if (train) show();
    })
    .catch(reportError);
}

async function start() {
  const journey = await ask(route);
  train = new DemoTrain(journey, await ask(`${route}/advice`, { profile: true }));
  element("display").hidden = false;
}

async function replan(upset) {
  if (train.arrived) return;
  const request = train.request(upset);
  train.follow(await ask(`${route}/advice`, request), request, upset);
}

// As in the terminal and the report: h:mm:ss, and hh:mm:ss once a midnight has passed.
function clock(seconds) {
  const text = new Date(Math.round(seconds) * 1000).toISOString().slice(11, 19);
  return Math.round(seconds) < DAY_S ? text.replace(/^0/, "") : text;
}

function duration(seconds) {
  const whole = Math.round(seconds);
  return whole < 100 ? `${whole} s` : `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")} min`;
}

function distance(metres) {
  return metres < 995 ? `${Math.max(0, Math.round(metres / 10) * 10)} m` : `${(metres / 1000).toFixed(1)} km`;
}

function detail(phase) {
  const target = Math.round(phase.target_speed_kmh ?? phase.end_speed_kmh);
  if (phase.action === "dwell") return `until ${clock(phase.end_time_s)}`;
  if (phase.action === "coast") return phase.reason ?? "no power, no brake";
  if (phase.action === "hold") return `${target} km/h`;
  return (target ? `to ${target} km/h` : "to a stop") + (phase.electric_only ? ", electric brake only" : "");
}

function showAdvice() {
  const [phase, next] = train.advice.phases.slice(train.phaseIndex);
  const left = phase.end_time_s - train.time;
  element("now").dataset.action = train.arrived ? "dwell" : phase.action;
  write("action", train.arrived ? "Arrived" : ACTIONS[phase.action]);
  write("detail", train.arrived ? `at ${train.journey.stops.at(-1).name}` : detail(phase));
  const until = phase.action === "dwell" ? duration(left) : distance(train.ahead(phase.end_position_m));
  const then = !next ? "arrive" : next.action === "coast" ? "coast" : `${ACTIONS[next.action].toLowerCase()} ${detail(next)}`;
  write("distance", train.arrived ? "" : `In ${until}`);
  write("next", train.arrived ? "" : then);
  // The bar runs down over the last minute before the advice changes.
  element("left").style.width = `${Math.min(100, (100 * left) / 60)}%`;
}

function showTiming() {
  const { arrival_time_s: arrival, target_time_s: target, late_s: late, profile } = train.advice;
  const { stops, timing_points } = train.journey;
  const early = target - arrival;
  write("destination", `At ${stops.at(-1).name}`);
  write("punctuality", late >= 1 ? `${duration(late)} late` : early >= 2 ? `${duration(early)} early` : "On time");
  element("timing").classList.toggle("late", late >= 1);
  write("arrival", `${clock(arrival)}, due ${clock(target)}`);

  const stop = stops.find((each) => train.ahead(each.position_m) > 0.5) ?? stops.at(-1);
  const row = profile.position_m.findIndex((place) => (place - stop.position_m) * train.way > -0.5);
  const there = profile.time_s.at(row);
  const behind = there - timing_points.find((point) => point.position_m === stop.position_m)?.latest_s;
  write("stop", stop.name);
  write("stop-note", `${distance(train.ahead(stop.position_m))}, ${clock(there)}${behind >= 1 ? `, ${duration(behind)} late` : ""}`);
}

function show() {
  const { speed, limit, energy } = train.state;
  const { name, stops } = train.journey;
  const extra = train.former?.extra;
  write("journey", `${name}: ${stops[0].name} to ${stops.at(-1).name}`);
  write("clock", clock(train.time));
  write("speed", Math.round(speed));
  write("limit", `Limit ${Math.round(limit)} km/h`);
  write("energy", Math.round(energy));
  write("change", train.former ? `Re-planned: ${extra < 0 ? "−" : "+"}${Math.abs(extra).toFixed(1)} kWh` : "Net of regeneration");
  showAdvice();
  showTiming();
  drawChart(element("chart"), train);
  element("warnings").replaceChildren(
    ...train.advice.warnings.map((text) => Object.assign(document.createElement("li"), { textContent: text })),
  );
  element("delay").disabled = train.arrived;
  element("restrict").disabled = !train.nextRestriction();
}

element("delay").onclick = () => inTurn(() => replan({ delay: DELAY_S }));
element("restrict").onclick = () => inTurn(() => replan({ restriction: train.nextRestriction() }));
element("restart").onclick = () => inTurn(start);
element("pause").onclick = () => {
  paused = !paused;
  write("pause", paused ? "Resume" : "Pause");
};
element("unlock").onsubmit = (event) => {
  event.preventDefault();
  token = element("token").value.trim();
  inTurn(start);
};
addEventListener("resize", () => train && show());

setInterval(() => {
  if (!train || paused || stale || train.arrived) return;
  train.drive((element("pace").value * TICK_MS) / 1000);
  show();
}, TICK_MS);
setInterval(() => {
  if (train && !waiting && (stale || !paused)) inTurn(() => replan());
}, REPLAN_MS);
inTurn(start);
