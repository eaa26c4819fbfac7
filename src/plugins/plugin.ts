import type { Declaration } from "../components/declaration.js";
import type { Options } from "../components/options.js";
import type { SinkDeclaration } from "../components/sink.js";

/** `doctor` treats a plugin as it does a sink. What the plugin does is in run.ts, as that needs the config loader. */
export interface PluginDeclaration<O extends Options = Options>
  extends Declaration<O>,
    Pick<SinkDeclaration<O>, "diagnose" | "permissions"> {}
