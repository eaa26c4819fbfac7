import { integer, type Values } from "./options.js";

/** The keys of an actor that can borrow threads. */
export const poolOptions = {
  MaxThreads: integer({
    doc: "Most threads that it may use, its own included, while it is the bottleneck and cores are free. 1 means no pool.",
    default: 8,
    min: 1,
    max: 64,
  }),
  MinThreads: integer({ doc: "Threads that it uses even when no core is free.", default: 1, min: 1, max: 64 }),
};

export type PoolOptions = Values<typeof poolOptions>;
