import { formatBytes, formatCount, formatDuration, formatRate } from "../../../base/units.ts";
import { healthOf, noticesOf, ratesOf, troublesOf } from "../../../contracts/status-view.ts";
import { element, fill, setText } from "./dom.js";
import { Flow } from "./flow.js";
import { Plot, SPAN_MS } from "./plot.js";

const POLL_MS = 1000;
const DEADLINE_MS = 5000;

const overview = document.querySelector("#overview");
const plot = new Plot(overview.querySelector(".plot"));
const flow = new Flow(document.querySelector("#flow"));

function showHealth(text, tone) {
  const pill = document.querySelector("#health");
  setText(pill, text);
  pill.dataset.tone = tone;
  document.title = `Tailrace: ${text}`;
  document.body.classList.toggle("stale", tone === "wait");
}

function showList(selector, texts) {
  const list = document.querySelector(selector);
  if (list.textContent !== texts.join("")) list.replaceChildren(...texts.map((text) => element("li", text)));
}

function showOverview(status, earlier) {
  const sum = (read) => status.actors.reduce((total, actor) => total + (read(actor) ?? 0), 0);
  fill(overview, {
    queued: formatCount(sum((actor) => actor.queue?.records)),
    setAside: formatCount(sum((actor) => actor.setAside)),
    span: `${formatDuration(SPAN_MS)} ago`,
  });
  if (!earlier) return;
  const rateOf = (kind) => sum((actor) => (actor.kind === kind ? ratesOf(actor, status, earlier)?.sent : 0));
  const [received, sent] = [rateOf("source"), rateOf("sink")];
  const top = plot.add(status.now, { received, sent });
  fill(overview, { read: formatRate(received), delivered: formatRate(sent), scale: formatRate(top) });
}

function show(status, earlier) {
  showHealth(healthOf(status), status.healthy ? "good" : "bad");
  const about = [
    `version ${status.version}`,
    `up ${formatDuration(status.now - status.startedAt)}`,
    `${formatBytes(status.residentBytes)} resident`,
  ];
  setText(document.querySelector("#about"), about.join(" · "));
  showList("#problems", troublesOf(status));
  showList("#notices", noticesOf(status));
  showOverview(status, earlier);
  flow.update(status, earlier);
}

/** Undefined when the agent does not answer. */
const fetchStatus = () =>
  fetch("status", { signal: AbortSignal.timeout(DEADLINE_MS) })
    .then((response) => response.json())
    .catch(() => undefined);

async function poll(earlier) {
  const status = await fetchStatus();
  setTimeout(poll, POLL_MS, status);
  if (status) show(status, earlier);
  else showHealth("no answer from the agent", "wait");
}

poll();
