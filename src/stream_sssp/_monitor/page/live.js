// Polls the processor and fills in the page. Data reaches the document as text only, never as markup.
import { drawChart, drawMap, drawScale, nearestVertex } from "./draw.js";

const POLL_MS = 500;
const KEPT_SAMPLES = 240;

const $ = (id) => document.getElementById(id);
const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;
const whole = new Intl.NumberFormat("en").format;
const length = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 }).format;
const fields = $("lookup").elements;
const series = { events: [], deltas: [], lag: [], jumps: [], rebuilds: [] };
let previous = null;
let geometry = null;
let path = [];
let far = 1;

function say(id, text, tone = "") {
  $(id).textContent = text;
  $(id).className = tone;
}

function showCharts(state) {
  for (const [name, values] of Object.entries(series)) {
    const gained = previous ? Math.max(0, state.totals[name] - previous.totals[name]) : 0;
    const value = name === "lag" ? state.gauges.consumer_lag : gained / (state.clock - (previous?.clock ?? 0));
    if (previous) values.push(value);
    values.splice(0, values.length - KEPT_SAMPLES);
    const figure = $(name).parentElement;
    const total = name === "lag" ? "events waiting" : `${whole(state.totals[name])} in all`;
    figure.querySelector("b").textContent = short(value);
    figure.querySelector("small").textContent = `${total}, peak ${short(Math.max(0, ...values))}`;
    if (values.length) drawChart($(name), values);
  }
}

function showPrediction({ gauges, totals, engine }) {
  if (!gauges.prediction_edges) say("verdict", "None is loaded, so the exact algorithm runs.");
  else if (engine === "exact") say("verdict", "Not used: the engine is exact.");
  else if (gauges.prediction_in_use) say("verdict", "Paying: the engine is using it.", "good");
  else say("verdict", "Not paying: the engine has fallen back to the exact algorithm.", "warn");
  const quality =
    `${(100 * gauges.prediction_hit_ratio).toFixed(1)}% of arrivals predicted; ` +
    `jumps of ${short(gauges.prediction_jump_distance_mean)} on average ` +
    `and ${whole(gauges.prediction_jump_distance_max)} at most; fallbacks: ${whole(totals.fallbacks)}`;
  say("quality", gauges.prediction_edges ? quality : "");
}

function showLatest({ latest, keyed }) {
  $("graph-column").hidden = !keyed;
  $("latest").replaceChildren();
  for (const [graph, source, t, vertex, distance] of latest) {
    const row = $("latest").insertRow();
    for (const text of [...(keyed ? [graph] : []), source, whole(t), vertex, length(distance)]) {
      Object.assign(row.insertCell(), { textContent: text, title: text });
    }
  }
}

function showForm({ keyed, sources }) {
  fields.graph.hidden = !keyed;
  fields.source.hidden = !keyed && sources.length < 2;
  if (String(sources) !== String(previous?.sources)) {
    $("sources").replaceChildren(...sources.map((source) => new Option(source)));
  }
}

function showMap(map) {
  geometry ??= map.geometry;
  far = Math.max(far, ...map.distances);
  $("map-panel").hidden = false;
  $("far").textContent = short(far);
  drawScale($("scale"));
  drawMap($("map"), geometry, map, far, path);
}

async function poll() {
  try {
    const state = await (await fetch(geometry ? "page/state" : "page/state?geometry")).json();
    const { gauges, totals } = state;
    const engine = state.engine ? `${state.engine} engine, ε = ${state.epsilon} · ` : "";
    const size = `${whole(gauges.graph_vertices)} vertices, ${whole(gauges.graph_edges)} edges`;
    say("status", state.status, gauges.ready ? "good" : "warn");
    say("summary", engine + size + (totals.rejected ? ` · ${whole(totals.rejected)} rejected` : ""));
    for (const show of [showCharts, showPrediction, showLatest, showForm]) show(state);
    if (state.map) showMap(state.map);
    previous = state;
  } catch {
    say("status", "not reachable", "warn");
  }
  setTimeout(poll, POLL_MS);
}

// JavaScript rounds integers past 2^53, so those keep the digits that were sent.
const keepDigits = (_, value, context) =>
  Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;

async function lookUp() {
  const query = new URLSearchParams([...new FormData($("lookup"))].filter(([, value]) => value !== ""));
  let found;
  try {
    found = JSON.parse(await (await fetch(`v1/path?${query}`)).text(), keepDigits);
  } catch {
    found = { error: true, message: "the processor is not reachable" };
  }
  path = found.path ?? [];
  if (found.error) say("answer", found.message, "warn");
  else if (!found.path) say("answer", `${found.vertex} is not reachable at t = ${whole(found.t)}`);
  else say("answer", `${found.vertex} is at ${length(found.distance)} (t = ${whole(found.t)})`, "good");
  say("path", path.join(" → "));
}

$("lookup").addEventListener("submit", (event) => {
  event.preventDefault();
  lookUp();
});
$("map").addEventListener("click", (click) => {
  fields.vertex.value = nearestVertex($("map"), geometry, click);
  lookUp();
});
poll();
