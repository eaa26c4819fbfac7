// What commands do to the store. The same code runs in the agent, or in the command when there is no agent.
import { readFileSync } from "node:fs";
import type { Identities } from "../identity/known.js";
import { leadsNameOf } from "../store/leads.js";
import type { OpenStore } from "../store/store.js";
import type { AgentControl } from "../supervisor/agent-control.js";
import type { Handlers, StoreCalls } from "./protocol.js";
import { queueHandlers } from "./queue-calls.js";

const BOOKMARKS_AN_ITEM = 1000;

export type AtRest = Pick<AgentControl, "withQueuesAtRest" | "withSourceAtRest">;

export function storeHandlers(
  store: OpenStore,
  agent: AtRest,
  identities: () => Identities | undefined,
): Handlers<keyof StoreCalls> {
  const { bookmarks } = store;
  const deleting = (name: string) => [...bookmarks.load(name).keys()].map((key): [string, unknown] => [key, null]);
  return {
    ...queueHandlers(store, agent, identities),

    async *bookmarks(name) {
      const all = [...bookmarks.load(name)];
      for (let at = 0; at < all.length; at += BOOKMARKS_AN_ITEM) yield all.slice(at, at + BOOKMARKS_AN_ITEM);
    },

    async *rewind({ name, file }) {
      const fresh = Object.entries(JSON.parse(readFileSync(file, "utf8")) as object);
      const leads = leadsNameOf(name);
      await agent.withSourceAtRest(name, () =>
        bookmarks.save(
          new Map([
            [name, new Map([...deleting(name), ...fresh])],
            [leads, new Map(deleting(leads))],
          ]),
        ),
      );
      yield* [];
    },
  };
}
