import { defineSource } from "../../contracts/source.js";
import { etwOptions } from "./options.js";

export const windowsEtwEventSource = defineSource({
  type: "WindowsETWEventSource",
  summary: "Receives the events of one Event Tracing for Windows provider, as they happen.",
  options: etwOptions,
  emits: "records",
  windowsOnly: true,
  ignoresConsumers: true,
  waitsInCall: true,
  where: ({ ProviderName }) => `provider ${ProviderName}`,
  keepsBookmarks: () => false,
  run: async (options, context) => (await import("./run.js")).runEtw(options, context),
  createParser: async ({ DecodeAddresses }, { counters }) =>
    new (await import("./parser.js")).EtwParser(counters, DecodeAddresses),
  interrupt: async (_, source) => new (await import("./trace.js")).Trace(source).interrupt(),
  release: async (_, source) => {
    const trace = new (await import("./trace.js")).Trace(source);
    if (trace.release().wasCutShort)
      source.reportLoss(`${trace.name} was ended with events that had not been read yet`);
  },
  diagnose: async (options) => (await import("./diagnose.js")).diagnose(options),
});
