import { formatBytes, formatCount, formatDuration, formatRate } from "../../../base/units.ts";
import { nameOf, troubleOf } from "../../../contracts/status-view.ts";
import { element, fill } from "./dom.js";
import { Plot } from "./plot.js";

/** Pairs of label and text. Figures that are usually zero appear only when they are not. */
function figuresOf(actor) {
  const { queue } = actor;
  const unusual = {
    Filtered: actor.filtered,
    "Set aside": actor.setAside,
    Dropped: actor.dropped,
    Losses: actor.losses,
    Warnings: actor.warnings,
    Restarts: actor.restarts,
  };
  return [
    ["Sent", formatCount(actor.sent)],
    ["Lag", formatDuration(actor.lagMs)],
    ["Ring", `${Math.round(actor.ringFill * 100)}%`],
    ...(queue?.batches > 0 ? [["Queued", `${formatCount(queue.records)} (${formatBytes(queue.bytes)})`]] : []),
    ...Object.entries(unusual).flatMap(([label, count]) => (count > 0 ? [[label, formatCount(count)]] : [])),
  ];
}

/** One actor in the flow graph. */
export class Card {
  element = document.querySelector("#card").content.firstElementChild.cloneNode(true);
  /** Records out, each second. */
  rate = 0;
  trouble;
  #plot = new Plot(this.element.querySelector(".plot"));

  update(actor, rates, now) {
    this.rate = rates?.sent ?? 0;
    this.trouble = troubleOf(actor);
    const isRunning = actor.state === "running";
    this.element.dataset.tone = this.trouble ? "bad" : isRunning ? "good" : "wait";
    fill(this.element, {
      name: nameOf(actor),
      state: this.trouble && isRunning ? "in trouble" : actor.state,
      type: actor.type,
      rate: rates ? formatRate(rates.sent) : "-",
      trouble: this.trouble ?? "",
    });
    const figures = figuresOf(actor).map(([label, text]) =>
      element("div", "", element("dt", label), element("dd", text)),
    );
    this.element.querySelector("dl").replaceChildren(...figures);
    if (rates) this.#plot.add(now, rates);
  }
}
