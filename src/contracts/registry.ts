import type { Declaration } from "./declaration.js";

/** The declarations of one kind of component. */
export class Registry<D extends Declaration> {
  constructor(readonly all: readonly D[]) {}

  /** By type name, in any case. */
  find(type: string): D | undefined {
    return this.all.find((declaration) => declaration.type.toLowerCase() === type.toLowerCase());
  }

  /** For a type that was validated at load. */
  get(type: string): D {
    const declaration = this.find(type);
    if (!declaration) throw new Error(`no component has the type "${type}"`);
    return declaration;
  }
}
