/** An event is noted when it is seen, and a reply takes a while, so the two can be this far out of order. */
const SLACK_MS = 500;
/** What may repeat records, and then what should not. */
const CAUSES = [
  ["sigkill", "sink fault", "outage", "full-disk"],
  ["clean restart"],
  ["reload"],
  ["source fault", "pipe fault"],
];

/** What happened when. It explains a finding, and says which fault a repeat is most likely due to. */
export class Journal {
  #events = [];
  #startedAt = performance.now();

  /** Returns the event. One that lasts gets its `endedAt` from the caller. */
  note(kind, detail = "", destination = undefined) {
    const at = performance.now();
    const event = { kind, detail, destination, at, endedAt: at };
    this.#events.push(event);
    return event;
  }

  async during(kind, destination, work) {
    const event = Object.assign(this.note(kind, "", destination), { endedAt: Infinity });
    try {
      return await work(event);
    } finally {
      event.endedAt = performance.now();
    }
  }

  count(kind) {
    return this.#events.filter((event) => event.kind === kind).length;
  }

  clock(time = performance.now()) {
    return `${((time - this.#startedAt) / 1000).toFixed(1)} s`;
  }

  /** The number of repeated records for each kind of fault. Faults overlap, so the first that could do it is blamed. */
  duplicatesAt(destinations) {
    const duplicates = {};
    for (const destination of destinations) {
      const events = this.#events.filter((event) => (event.destination ?? destination) === destination);
      const ranked = CAUSES.map((kinds) => events.filter(({ kind }) => kinds.includes(kind)));
      for (const { writer, number, first, again, records } of destination.audit.repeats) {
        const since = (time) => (event) => event.endedAt >= time && event.at <= again.at + SLACK_MS;
        // A record can be queued twice, and then both copies arrive after the fault.
        const causeAmong = (each) => each.find(since(first.at)) ?? each.find(since(writer.timeOf(number)));
        const kind = first.fault ?? ranked.map(causeAmong).find(Boolean)?.kind ?? "no fault";
        duplicates[kind] = (duplicates[kind] ?? 0) + records;
      }
    }
    return duplicates;
  }

  toString() {
    const lineOf = ({ kind, detail, destination, at, endedAt }) =>
      [
        this.clock(at),
        kind,
        destination && `at ${destination.name}`,
        endedAt > at && `until ${this.clock(endedAt)}`,
        detail,
      ]
        .filter(Boolean)
        .join(" ");
    return this.#events.map(lineOf).join("\n");
  }
}
