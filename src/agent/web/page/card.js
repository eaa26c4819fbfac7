import { formatCount, formatRate } from "../../../base/units.ts";
import { FIGURES, nameOf, stateOf, troubleOf, whereOf } from "../../../contracts/status-view.ts";
import { element, fill } from "./dom.js";
import { Plot } from "./plot.js";

const ALWAYS_SHOWN = ["Sent", "Lag", "Buffer"];

/** Pairs of label and text. Figures that are usually zero appear only when they are not. */
function figuresOf(actor) {
  const rare = { Dropped: actor.dropped, Losses: actor.losses, Warnings: actor.warnings };
  return [
    ...Object.entries(FIGURES).map(([label, read]) => [label, read(actor)]),
    ...Object.entries(rare).map(([label, count]) => [label, formatCount(count)]),
  ].filter(([label, text]) => ALWAYS_SHOWN.includes(label) || (label !== "Received" && text !== "0" && text !== "-"));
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
    this.element.dataset.tone = this.trouble ? "bad" : actor.state === "running" ? "good" : "wait";
    fill(this.element, {
      name: nameOf(actor),
      state: stateOf(actor),
      type: actor.type,
      where: whereOf(actor) ?? "",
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
