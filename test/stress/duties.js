import { tagsOf } from "./layout.js";

/**
 * What the agent owes. A duty is one tag that one pipe carries from its `writer` to its `destination`:
 *
 *   from, to       These records must arrive. `from` is what had been written when the agent was seen to run the pipe.
 *                  `to` is open while the pipe is configured, broken or not; then it is what the agent must have kept.
 *   since, until   These may arrive, as nobody can say exactly when an edit takes hold.
 */
export class Duties {
  all = [];
  /** Those of the config as last saved. */
  open = [];
  /** Removed by a save that is not in force yet. */
  #ending = [];
  #byWay = new Map();

  /** `reading` is the run's `Reading`. */
  constructor(reading) {
    this.reading = reading;
  }

  between(writer, destination, tag) {
    const key = `${writer.name} ${destination.name} ${tag}`;
    if (!this.#byWay.has(key)) this.#byWay.set(key, []);
    return this.#byWay.get(key);
  }

  /** Called as the layout is saved. */
  change({ pipes }) {
    const stays = ({ pipe, tag }) => pipes.includes(pipe) && tagsOf(pipe).includes(tag);
    const ending = this.open.filter((duty) => !stays(duty));
    this.open = this.open.filter(stays);
    const added = pipes.flatMap((pipe) =>
      tagsOf(pipe)
        .filter((tag) => !this.open.some((duty) => duty.pipe === pipe && duty.tag === tag))
        .map((tag) => this.#add(pipe, tag)),
    );
    for (const duty of ending) {
      const { pipe, writer, destination } = duty;
      duty.to = duty.kept;
      // The agent may take a new pipe between the same ends for the old one with another filter.
      const isReplaced = added.some((other) => other.writer === writer && other.destination === destination);
      if (!pipes.includes(pipe) && !isReplaced) duty.read = this.reading.of(writer).read;
    }
    this.#ending.push(...ending);
  }

  /** The saved layout is in force. After an `orderly` reload, a removed pipe owes all that had been read. */
  confirm(orderly) {
    for (const duty of this.#ending.splice(0)) {
      duty.until = duty.writer.written;
      if (orderly) duty.to = Math.max(duty.to, duty.read ?? 0);
    }
    for (const duty of this.open) duty.inForce = true;
  }

  /** Starts the duties of new pipes, once their source is known to have a position. */
  start(hasPosition) {
    for (const duty of this.open) {
      if (duty.inForce && duty.from === Infinity && hasPosition(duty.pipe.source)) duty.from = duty.writer.written;
    }
  }

  /** The records before `number` must be on disk by now, so removing their pipe no longer excuses them. */
  keep(writer, number) {
    for (const duty of this.open) if (duty.writer === writer) duty.kept = number;
  }

  #add(pipe, tag) {
    const [{ writer }, { destination }] = [pipe.source, pipe.sink];
    const since = this.reading.of(writer).safe;
    const duty = { pipe, tag, writer, destination, since, from: Infinity, kept: 0, to: Infinity, until: Infinity };
    for (const list of [this.all, this.open, this.between(writer, destination, tag)]) list.push(duty);
    return duty;
  }
}
