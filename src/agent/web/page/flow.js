import { identityOf, ratesOf } from "../../../contracts/status-view.ts";
import { Card } from "./card.js";
import { svgPath } from "./dom.js";

const endOf = (pipe, kind) => identityOf({ kind, config: pipe.config, id: pipe[kind] });

/** Orders each column by its neighbours, so that few edges cross. What is joined to nothing goes last. */
function columnsOf(actors) {
  const ofKind = (wanted) => actors.filter(({ kind }) => kind === wanted);
  const byRank = (list, rank) => list.sort((a, b) => rank(a) - rank(b));
  const placeIn = (list, test) => (list.some(test) ? list.findIndex(test) : list.length);
  const source = ofKind("source");
  const pipe = byRank(ofKind("pipe"), (each) => placeIn(source, (end) => identityOf(end) === endOf(each, "source")));
  const sink = byRank(ofKind("sink"), (end) => placeIn(pipe, (each) => identityOf(end) === endOf(each, "sink")));
  return { source, pipe, sink };
}

/** The graph of sources, pipes and sinks. */
export class Flow {
  #root;
  #cards = new Map();
  #links = [];

  constructor(root) {
    this.#root = root;
    new ResizeObserver(() => this.#drawEdges()).observe(root);
  }

  update(status, earlier) {
    const cards = new Map(status.actors.map(identityOf).map((key) => [key, this.#cards.get(key) ?? new Card()]));
    const cardOf = (actor) => cards.get(identityOf(actor));
    this.#cards = cards;
    for (const actor of status.actors) cardOf(actor).update(actor, ratesOf(actor, status, earlier), status.now);
    const columns = columnsOf(status.actors);
    for (const [kind, actors] of Object.entries(columns)) {
      const column = this.#root.querySelector(`[data-kind="${kind}"]`);
      const wanted = actors.map((actor) => cardOf(actor).element);
      const isSame =
        wanted.length === column.children.length && wanted.every((card, at) => card === column.children[at]);
      if (!isSame) column.replaceChildren(...wanted);
    }
    this.#links = columns.pipe
      .flatMap((pipe) => [
        [cards.get(endOf(pipe, "source")), cardOf(pipe)],
        [cardOf(pipe), cards.get(endOf(pipe, "sink"))],
      ])
      .filter(([from, to]) => from && to);
    this.#drawEdges();
  }

  /** Paths are reused, so that their animation runs on from one update to the next. */
  #drawEdges() {
    const edges = this.#root.querySelector("#edges");
    while (edges.children.length > this.#links.length) edges.lastChild.remove();
    while (edges.children.length < this.#links.length) edges.append(svgPath("", ""));
    const middleOf = ({ offsetTop, offsetHeight }) => offsetTop + offsetHeight / 2;
    this.#links.forEach(([from, to], index) => {
      const [x1, y1] = [from.element.offsetLeft + from.element.offsetWidth, middleOf(from.element)];
      const [x2, y2] = [to.element.offsetLeft, middleOf(to.element)];
      const path = edges.children[index];
      path.setAttribute("d", `M${x1},${y1} C${(x1 + x2) / 2},${y1} ${(x1 + x2) / 2},${y2} ${x2},${y2}`);
      path.setAttribute("class", to.trouble ? "blocked" : from.rate > 0 ? "flowing" : "");
      path.setAttribute("stroke-width", 1.25 + Math.log10(1 + from.rate) / 2.5);
    });
  }
}
