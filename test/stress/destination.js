import { startAws } from "../support/aws/endpoint.js";
import { Audit } from "./audit.js";

/** One stream on an endpoint of its own, with its audit and the faults that it suffers. */
export class Destination {
  /** When it last behaved badly. */
  troubledAt = 0;
  #faults = [];
  #outages = 0;

  constructor(name, type, writers, duties) {
    Object.assign(this, { name, type });
    this.audit = new Audit(this, writers, duties);
  }

  get troubled() {
    return this.#faults.length + this.#outages > 0;
  }

  async start() {
    const onRecords = (records, { fault }) => {
      const request = { at: performance.now(), fault };
      for (const { data, stream } of records) {
        if (stream === this.name) this.audit.receive(data.toString(), request);
        else this.audit.strayed++;
      }
    };
    this.aws = await startAws({ onRecords });
    this.aws.fault = async (request) => {
      // The oldest has its way, so that a long fault is not cut short.
      const [fault] = this.#faults;
      const effect = await fault?.effect(request);
      if (effect?.reset || effect?.stall || effect?.late) request.fault = fault.name;
      return effect;
    };
  }

  /** Until `during` resolves, `effect` is the endpoint's `fault`. It adds `late` to a reply that may come too late. */
  async suffer(name, effect, during) {
    const fault = { name, effect };
    this.#faults.push(fault);
    await during;
    this.#faults.splice(this.#faults.indexOf(fault), 1);
    this.troubledAt = performance.now();
  }

  async goDown(during) {
    this.aws.outage = ++this.#outages > 0;
    await during;
    this.aws.outage = --this.#outages > 0;
    this.troubledAt = performance.now();
  }
}
