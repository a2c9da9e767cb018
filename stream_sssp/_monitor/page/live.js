// Polls the processor and fills in the page. Data reaches the document as text only, never as markup.
import { drawChart } from "./draw.js";
import { GraphMap, drawScale } from "./map.js";

const POLL_MS = 500;
const KEPT_SAMPLES = 240;
const SHOWN_STEPS = 2000; // Of a path.
const SHOWN_ONCE_COUNTED = ["new_edges", "unknown_links", "skipped", "late", "expired"];
const MOSTLY = 0.5; // A learned order is shown as paying while it is right for this share.
const FADING = 0.98; // Each poll, the map's scale gives up this much of a past peak.

const $ = (id) => document.getElementById(id);
const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;
const whole = new Intl.NumberFormat("en").format;
const length = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 }).format;
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const fields = $("lookup").elements;
const series = Object.fromEntries([...$("charts").querySelectorAll("canvas")].map(({ id }) => [id, []]));
let previous = null;
let map = null;
let lookedUp = "";
let far = 0;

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
    if (name === "rises" || name === "deletions") figure.hidden = !state.spec?.changing;
    if (name === "jumps" || name === "rebuilds") figure.hidden = !state.gauges.prediction_edges;
    if (SHOWN_ONCE_COUNTED.includes(name)) figure.hidden = !state.totals[name];
    const total = name === "lag" ? "records waiting" : `${whole(state.totals[name])} in all`;
    figure.querySelector("b").textContent = short(value);
    figure.querySelector("small").textContent = `${total}\npeak ${short(Math.max(0, ...values))}`;
    if (values.length) drawChart($(name), values);
  }
}

function showPrediction({ gauges, totals, spec }) {
  const without = "the engine runs as it would without one.";
  if (!gauges.prediction_edges) say("verdict", "None is loaded, and none is needed.");
  else if (spec.engine === "exact") say("verdict", "Not used: the engine is exact.");
  else if (gauges.prediction_in_use) say("verdict", "In use: so far it is cheaper than running without.", "good");
  else if (totals.rises + totals.deletions) say("verdict", `Set aside since weights began to rise: ${without}`);
  else say("verdict", `Not paying: ${without}`, "warn");
  const quality =
    `${percent(gauges.prediction_hit_ratio)} of arrivals predicted; ` +
    `jumps of ${short(gauges.prediction_jump_distance_mean)} on average ` +
    `and ${whole(gauges.prediction_jump_distance_max)} at most; fallbacks: ${whole(totals.fallbacks)}`;
  say("quality", gauges.prediction_edges ? quality : "");
}

function showRefreshes({ gauges, totals }) {
  const { refresh_expected_ratio: expected, refresh_queued_ratio: queued } = gauges;
  $("refreshes").hidden = expected === undefined;
  $("queued").hidden = queued === undefined;
  say("expected", `${percent(expected)} of recent rows came where expected.`, expected >= MOSTLY ? "good" : "warn");
  say("queued", `${percent(queued)} of recent steps were queued out of order.`, 1 - queued >= MOSTLY ? "good" : "warn");
  say("orders", `${counted(totals.orders_learned, "order")} learned anew`);
}

function showLatest({ latest, keyed, time }) {
  $("time-column").hidden = time === null;
  $("graph-column").hidden = !keyed;
  $("latest").replaceChildren();
  for (const [graph, source, t, vertex, distance, when] of latest) {
    const row = $("latest").insertRow();
    const cells = [source, whole(t), vertex, distance === null ? "cut off" : length(distance)];
    for (const text of [...(keyed ? [graph] : []), ...cells, ...(time === null ? [] : [when])]) {
      Object.assign(row.insertCell(), { textContent: text, title: text });
    }
  }
}

function showForm({ keyed, sources }) {
  fields.graph.hidden = !keyed;
  fields.source.hidden = !keyed && sources.length < 2 && !fields.source.value; // It may name one that has gone.
  if (String(sources) !== String(previous?.sources)) {
    $("sources").replaceChildren(...sources.map((source) => new Option(source)));
  }
}

function showMap(state) {
  map ??= new GraphMap($("map"), state.geometry);
  far = Math.max(far * FADING, state.map.far) || 1;
  $("map-panel").hidden = false;
  $("far").textContent = short(far);
  const { thinnedFrom, ids } = map.geometry;
  const direction = state.spec.reverse ? "to" : "from";
  const { regions, source, targets } = state.map;
  const title = regions ? "The nearest source, darker when further" : `Distances ${direction} the source ${source}`;
  say("map-title", state.sourceCount ? title : "There is no source");
  $("rings").hidden = !targets.length;
  say("thinning", thinnedFrom ? `Showing ${whole(ids.length)} of ${whole(thinnedFrom)} vertices.` : "");
  drawScale($("scale"), regions);
  map.draw(state.map, far);
}

async function poll() {
  try {
    const response = await fetch(`page/state?${lookedUp}${map ? "" : "&geometry"}`);
    if (response.status === 429) return setTimeout(poll, POLL_MS);
    const state = await response.json();
    const { gauges, totals, spec } = state;
    const engine = spec ? `${spec.engine} engine, ε = ${spec.epsilon} · ` : "";
    const size = `${whole(gauges.graph_vertices)} vertices, ${whole(gauges.graph_edges)} edges`;
    say("status", state.status, gauges.ready ? "good" : "warn");
    const rejected = totals.rejected ? ` · ${whole(totals.rejected)} rejected` : "";
    const ignored = totals.ignored_rises ? ` · ${whole(totals.ignored_rises)} heavier weights ignored` : "";
    const targets = state.targetCount === null ? "" : `, ${counted(state.targetCount, "target")}`;
    const ends = spec && !state.keyed ? ` · ${counted(state.sourceCount, "source")}${targets}` : "";
    say("summary", engine + size + ends + rejected + ignored);
    say("clock", state.time === null ? "" : `${state.keyed ? "latest clock" : "clock"} ${state.time}`);
    for (const show of [showCharts, showRefreshes, showPrediction, showLatest, showForm]) show(state);
    if (state.map) showMap(state);
    previous = state;
  } catch {
    say("status", "not reachable", "warn");
  }
  setTimeout(poll, POLL_MS);
}

// JavaScript rounds integers past 2^53, so those keep the digits that were sent.
const keepDigits = (_, value, context) =>
  Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;

const listed = (steps, between) => [...steps.slice(0, SHOWN_STEPS), ...(steps.length > SHOWN_STEPS ? ["…"] : [])].join(between);

async function lookUp() {
  const query = new URLSearchParams([...new FormData($("lookup"))].filter(([, value]) => value !== ""));
  let found;
  try {
    found = JSON.parse(await (await fetch(`v1/path?${query}`)).text(), keepDigits);
  } catch {
    found = { error: true, message: "the processor is not reachable" };
  }
  const when = `t = ${whole(found.t)}${(found.time ?? null) === null ? "" : `, ${found.time}`}`;
  lookedUp = query;
  if (found.error) say("answer", found.message, "warn");
  else if (!found.path) say("answer", `${found.vertex} is not reachable at ${when}`);
  else say("answer", `${found.vertex} is at ${length(found.distance)} (${when})`, "good");
  say("path", listed(found.path ?? [], " → "));
  say("links", found.links?.length ? `By the links ${listed(found.links, " · ")}` : "");
}

$("lookup").addEventListener("submit", (event) => {
  event.preventDefault();
  lookUp();
});
$("map").addEventListener("click", (click) => {
  fields.vertex.value = map.idAt(click);
  lookUp();
});
poll();
