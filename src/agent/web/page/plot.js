import { svgPath } from "./dom.js";

export const SPAN_MS = 60_000;

/** The least of 1, 2, 5, 10, 20 and so on that is not below `value`. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].find((step) => step * power >= value) * power;
}

/** Recent rates in and out, drawn into one `svg` element. */
export class Plot {
  #samples = [];
  #svg;

  constructor(svg) {
    this.#svg = svg;
    svg.setAttribute("viewBox", "0 0 100 100");
    svg.setAttribute("preserveAspectRatio", "none");
  }

  /** Returns the rate at the top of the plot. */
  add(now, { received, sent }) {
    const recent = this.#samples.filter(({ at }) => at >= now - SPAN_MS && at < now);
    this.#samples = [...recent, { at: now, in: received, out: sent }];
    const top = roundUp(Math.max(1, ...this.#samples.flatMap((sample) => [sample.in, sample.out])));
    const x = ({ at }) => (100 * (1 - (now - at) / SPAN_MS)).toFixed(2);
    const paths = ["in", "out"].flatMap((series) => {
      const points = this.#samples.map((sample) => `${x(sample)},${(100 * (1 - sample[series] / top)).toFixed(1)}`);
      return [
        svgPath(`area ${series}`, `M${x(this.#samples[0])},100 L${points.join(" ")} 100,100`),
        svgPath(`line ${series}`, `M${points.join(" ")}`),
      ];
    });
    this.#svg.replaceChildren(...paths);
    return top;
  }
}
