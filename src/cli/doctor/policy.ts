import type { Permission } from "../../contracts/diagnosis.js";

export interface Policy {
  /** The role that needs it. Without: the credentials that the agent starts with. */
  role: string | undefined;
  document: { Version: string; Statement: { Effect: "Allow"; Action: string[]; Resource: string[] }[] };
}

export const ASSUME_ROLE = "sts:AssumeRole";

/** Resources that need the same actions share a statement. Nothing is granted that no component asked for. */
function documentOf(permissions: readonly Permission[]): Policy["document"] {
  const byResource = new Map<string, Set<string>>();
  for (const { actions, resource } of permissions) {
    byResource.set(resource, new Set([...(byResource.get(resource) ?? []), ...actions]));
  }
  const byActions = new Map<string, string[]>();
  for (const [resource, actions] of byResource) {
    const key = [...actions].sort().join();
    byActions.set(key, [...(byActions.get(key) ?? []), resource]);
  }
  const Statement = [...byActions.keys()]
    .sort()
    .map((key) => ({ Effect: "Allow" as const, Action: key.split(","), Resource: byActions.get(key)!.sort() }));
  return { Version: "2012-10-17", Statement };
}

/** Takes one list for each component. A component that assumes a role needs its other permissions on that role. */
export function policiesFor(needs: readonly (readonly Permission[])[]): Policy[] {
  const byRole = new Map<string | undefined, Permission[]>([[undefined, []]]);
  for (const permissions of needs) {
    const assuming = permissions.find(({ actions }) => actions.includes(ASSUME_ROLE));
    for (const permission of permissions) {
      const role = permission === assuming ? undefined : assuming?.resource;
      byRole.set(role, [...(byRole.get(role) ?? []), permission]);
    }
  }
  return [...byRole].flatMap(([role, all]) => (all.length > 0 ? { role, document: documentOf(all) } : []));
}
